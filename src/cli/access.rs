//! The flags that say who may call the server, and the refusal to listen openly by accident.

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
};

use axum::http::{Uri, uri::Authority};
use clap::{Args, builder::BoolishValueParser};
use tokio::net::{TcpListener, lookup_host};

use super::Result;
use crate::api::{ANY, Access, Grant, Keys};

// Keys are checked after parsing, because clap's errors repeat the value.
#[derive(Args)]
#[command(next_help_heading = "Access")]
pub struct AccessFlags {
    /// Read-write keys, separated by commas. Prefer the variable or --keys-file: other users can see a command line
    #[arg(long, env = "RAMAL_API_KEY", hide_env_values = true, allow_hyphen_values = true, value_name = "KEYS")]
    api_key: Vec<String>,
    /// Read-only keys, separated by commas
    #[arg(long, env = "RAMAL_READ_KEY", hide_env_values = true, allow_hyphen_values = true, value_name = "KEYS")]
    read_key: Vec<String>,
    /// A file with a line `read-write KEY` or `read-only KEY` for each key
    #[arg(long, env = "RAMAL_KEYS_FILE", value_name = "FILE")]
    keys_file: Option<PathBuf>,
    /// Listen beyond loopback without a key, so that anyone who can reach the port can read and change everything
    #[arg(long, env = "RAMAL_ALLOW_UNAUTHENTICATED", value_parser = BoolishValueParser::new())]
    allow_unauthenticated: bool,
    /// Host names to answer to besides localhost when there are no keys, separated by commas; * for any
    #[arg(long, env = "RAMAL_ALLOW_HOST", value_delimiter = ',', value_name = "NAMES", value_parser = host)]
    allow_host: Vec<String>,
    /// Origins whose web pages may call the API, separated by commas; * for any, which needs a key
    #[arg(long, env = "RAMAL_CORS_ORIGIN", value_delimiter = ',', value_name = "ORIGINS", value_parser = origin)]
    cors_origin: Vec<String>,
}

impl AccessFlags {
    /// Opens the port that `flag` gave as `address`, unless that would expose the server by accident.
    pub async fn listen(&self, address: &str, flag: &str) -> Result<(TcpListener, Access)> {
        let keys = self.keys()?;
        let cannot = |error| format!("cannot listen on {address}: {error}; give another HOST:PORT with {flag}");
        let addresses: Vec<SocketAddr> = lookup_host(address).await.map_err(cannot)?.collect();
        let beyond_loopback = addresses.iter().any(|address| !address.ip().to_canonical().is_loopback());
        if keys.is_empty() && self.cors_origin.iter().any(|origin| origin == ANY) {
            return Err("--cors-origin * without a key would let any web page change the data; list the origins, or \
                        set a key in RAMAL_API_KEY"
                .into());
        }
        if keys.is_empty() && beyond_loopback {
            if !self.allow_unauthenticated {
                return Err(format!(
                    "{address} can be reached from other machines and no API key is set; set RAMAL_API_KEY or \
                     --keys-file, or pass --allow-unauthenticated if something else guards the port"
                )
                .into());
            }
            tracing::warn!("there is no API key: anyone who can reach {address} can read and change everything");
        }
        let listener = TcpListener::bind(&addresses[..]).await.map_err(cannot)?;
        let hosts = self.allow_host.iter().cloned().chain(host(address)).collect();
        Ok((listener, Access { keys, hosts, origins: self.cors_origin.clone(), beyond_loopback }))
    }

    /// An empty key is an error and not "no key", so that an unset shell variable cannot open the server.
    fn keys(&self) -> Result<Keys> {
        let mut keys = Keys::default();
        for (lists, grant, source) in [
            (&self.api_key, Grant::ReadWrite, "RAMAL_API_KEY or --api-key"),
            (&self.read_key, Grant::ReadOnly, "RAMAL_READ_KEY or --read-key"),
        ] {
            for key in lists.iter().flat_map(|list| list.split(',')) {
                keys.add(key.trim(), grant).map_err(|error| format!("{source}: {error}"))?;
            }
        }
        if let Some(file) = &self.keys_file {
            read_keys(file, &mut keys).map_err(|error| format!("--keys-file {}: {error}", file.display()))?;
        }
        Ok(keys)
    }
}

fn read_keys(file: &Path, keys: &mut Keys) -> Result {
    const FORM: &str = "write `read-write KEY` or `read-only KEY`";
    let text = std::fs::read_to_string(file)?;
    let mut found = false;
    for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
        let added = match line.split_whitespace().take_while(|word| !word.starts_with('#')).collect::<Vec<_>>()[..] {
            [] => continue,
            ["read-write", key] => keys.add(key, Grant::ReadWrite),
            ["read-only", key] => keys.add(key, Grant::ReadOnly),
            _ => Err(FORM.into()),
        };
        added.map_err(|error| format!("line {number}: {error}"))?;
        found = true;
    }
    if found { Ok(()) } else { Err(format!("it holds no key; {FORM}").into()) }
}

/// A host's name without its port.
fn host(text: &str) -> std::result::Result<String, &'static str> {
    let authority = text.trim().to_ascii_lowercase().parse::<Authority>();
    let authority = authority.map_err(|_| "give a name such as forecasts.example.org")?;
    Ok(authority.host().trim_end_matches('.').to_owned())
}

/// An origin as a browser writes it.
fn origin(text: &str) -> std::result::Result<String, &'static str> {
    const FORM: &str = "give a scheme and a host with no path or wildcard, such as https://dashboard.example.org";
    let text = text.trim().to_ascii_lowercase();
    if text == ANY {
        return Ok(text);
    }
    let uri = text.parse::<Uri>().ok().filter(|uri| uri.path() == "/" && !text.contains(['*', '?', '#', '@']));
    let uri = uri.ok_or(FORM)?;
    let (scheme, authority) = uri.scheme_str().zip(uri.authority()).ok_or(FORM)?;
    Ok(match (scheme, authority.port_u16()) {
        ("http", Some(80)) | ("https", Some(443)) => format!("{scheme}://{}", authority.host()),
        _ => format!("{scheme}://{authority}"),
    })
}
