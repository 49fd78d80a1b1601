//! API keys, kept only as digests.

use axum::http::{HeaderMap, header};
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};

use crate::api::request::extract::text;

const SHORTEST: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Grant {
    ReadOnly,
    ReadWrite,
}

#[derive(Default)]
pub struct Keys(Vec<([u8; 32], Grant)>);

impl Keys {
    /// The error never repeats the key.
    pub fn add(&mut self, key: &str, grant: Grant) -> Result<(), String> {
        if key.len() < SHORTEST || !key.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(format!(
                "a key must be at least {SHORTEST} ASCII characters without spaces; `openssl rand -hex 24` makes one"
            ));
        }
        let digest = digest(key);
        if self.0.iter().any(|known| known.0 == digest && known.1 != grant) {
            return Err("the same key is both read-only and read-write; give each its own".into());
        }
        self.0.push((digest, grant));
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What the request's key allows. Every known key is compared in full, so the time tells nothing about them.
    pub(in crate::api) fn grant(&self, headers: &HeaderMap) -> Option<Grant> {
        let mut reads = Choice::from(0);
        let mut writes = Choice::from(0);
        for offered in offered(headers).map(digest) {
            for (known, grant) in &self.0 {
                let same = known.ct_eq(&offered);
                reads |= same;
                writes |= same & Choice::from(u8::from(*grant == Grant::ReadWrite));
            }
        }
        bool::from(reads).then(|| if writes.into() { Grant::ReadWrite } else { Grant::ReadOnly })
    }
}

/// The keys in a request. A proxy in front may use one of the two headers for itself.
pub(in crate::api) fn offered(headers: &HeaderMap) -> impl Iterator<Item = &str> {
    let bearer = text(headers, header::AUTHORIZATION)
        .and_then(|credentials| credentials.split_once(' '))
        .and_then(|(scheme, key)| scheme.eq_ignore_ascii_case("bearer").then_some(key));
    bearer.into_iter().chain(text(headers, "x-api-key")).map(str::trim)
}

fn digest(key: &str) -> [u8; 32] {
    Sha256::digest(key).into()
}
