//! From a URL to the options of a connection.

use std::str::FromStr;

use base64::{Engine, prelude::BASE64_STANDARD};
use rustls::RootCertStore;
use sqlx::postgres::{PgConnectOptions, PgSslMode};

use crate::store::{Error, Result};

/// As `sslrootcert`, this means the system's roots and not a file, as it does to psql.
const SYSTEM: &str = "system";

pub fn of(url: &str) -> Result<PgConnectOptions> {
    // PgBouncer refuses this parameter, and no float is sent as text.
    let mut options = PgConnectOptions::from_str(url)?.extra_float_digits(None);
    match root_file(url).as_deref() {
        Some(SYSTEM) => match options.get_ssl_mode() {
            PgSslMode::Prefer | PgSslMode::VerifyFull => options = options.ssl_mode(PgSslMode::VerifyFull),
            _ => return Err(Error::Unusable("sslrootcert=system needs sslmode=verify-full".into())),
        },
        Some(_) => return Ok(options),
        None => {}
    }
    if matches!(options.get_ssl_mode(), PgSslMode::VerifyCa | PgSslMode::VerifyFull) {
        options = options.ssl_root_cert_from_pem(system_roots().into_bytes());
    }
    Ok(options)
}

/// The `sslrootcert` that sqlx will have read, under any of its names.
fn root_file(url: &str) -> Option<String> {
    let query = url.split_once('?').map_or("", |(_, query)| query);
    let parameters = form_urlencoded::parse(query.as_bytes());
    let given = parameters.filter(|(name, _)| matches!(&**name, "sslrootcert" | "ssl-root-cert" | "ssl-ca")).last();
    given.map(|(_, file)| file.into_owned()).or_else(|| std::env::var("PGSSLROOTCERT").ok())
}

/// The system's roots, or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name, as PEM.
///
/// They add to the public roots that are built in, which a container without any of its own relies on.
fn system_roots() -> String {
    let found = rustls_native_certs::load_native_certs();
    for error in &found.errors {
        tracing::warn!(%error, "some of the system's root certificates cannot be read");
    }
    let mut pem = String::new();
    // sqlx would refuse them all for one that it cannot use.
    for root in found.certs.iter().filter(|&root| RootCertStore::empty().add(root.clone()).is_ok()) {
        pem += &format!("-----BEGIN CERTIFICATE-----\n{}\n-----END CERTIFICATE-----\n", BASE64_STANDARD.encode(root));
    }
    pem
}
