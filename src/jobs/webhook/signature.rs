//! Signing a message as Standard Webhooks describes:
//!
//! ```text
//! webhook-signature: v1,base64(HMAC-SHA256(secret, "{webhook-id}.{webhook-timestamp}.{body}"))
//! ```

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

/// The standard's shortest key.
const FEWEST_BYTES: usize = 24;

/// One or more. While a secret is being changed, each message is signed with both.
pub struct Secrets(Vec<Hmac<Sha256>>);

impl Secrets {
    /// Takes them separated by commas or spaces.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let read = |secret: &str| {
            let key = BASE64_STANDARD.decode(secret.strip_prefix("whsec_").unwrap_or(secret)).ok();
            Hmac::new_from_slice(&key.filter(|key| key.len() >= FEWEST_BYTES)?).ok()
        };
        let keys: Option<Vec<_>> = text.split(',').flat_map(str::split_whitespace).map(read).collect();
        keys.filter(|keys| !keys.is_empty())
            .map(Self)
            .ok_or("it must be whsec_ and 24 or more bytes in base64, as from: echo whsec_$(openssl rand -base64 32)")
    }

    pub(super) fn sign(&self, id: &str, timestamp: i64, body: &str) -> String {
        let content = format!("{id}.{timestamp}.{body}");
        let sign = |key: &Hmac<Sha256>| {
            let signature = key.clone().chain_update(&content).finalize().into_bytes();
            format!("v1,{}", BASE64_STANDARD.encode(signature))
        };
        self.0.iter().map(sign).collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECRET: &str = "whsec_cmFtYWwtcmFtYWwtcmFtYWwtcmFtYWwt";

    fn sign(secrets: &str) -> String {
        Secrets::parse(secrets).unwrap().sign("msg_1", 1_700_000_000, r#"{"type":"x"}"#)
    }

    #[test]
    fn a_signature_is_that_of_the_standards_own_python_library() {
        assert_eq!(sign(SECRET), "v1,2PRmDz25e9DR51OMHc5OkN1idJt9pQteRwPlvWSMXdI=");
    }

    #[test]
    fn each_of_several_secrets_signs_and_must_be_sound() {
        let other = BASE64_STANDARD.encode([7; 32]);
        assert_eq!(sign(&format!("{SECRET}, {other}")), format!("{} {}", sign(SECRET), sign(&other)));
        for text in ["", "whsec_c2hvcnQ=", &format!("{SECRET},whsec_c2hvcnQ=")] {
            assert!(Secrets::parse(text).is_err());
        }
    }
}
