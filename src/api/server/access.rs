//! Who may call what: keys when there are any, else a guard against web pages; and CORS.

use std::{net::IpAddr, time::Duration};

use axum::{
    extract::{MatchedPath, Request},
    http::{HeaderName, HeaderValue, Method, StatusCode, header, uri::Authority},
};
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::keys::{self, Grant, Keys};
use crate::api::answer::problem::{Problem, Result};

/// In a list of hosts or origins, allows all.
pub const ANY: &str = "*";

/// Hosts and origins are in lower case.
pub struct Access {
    pub keys: Keys,
    /// Host names answered without keys, besides localhost.
    pub hosts: Vec<String>,
    /// Origins whose pages may call the API.
    pub origins: Vec<String>,
    /// Whether the listener can be reached from other machines.
    pub beyond_loopback: bool,
}

/// The least that a key must grant for a route; `None` for health checks and static pages.
pub fn needed(method: &str, route: &str) -> Option<Grant> {
    match (method, route) {
        _ if !route.starts_with("/v1/") && route != "/metrics" => None,
        // These POSTs store nothing.
        ("GET" | "HEAD", _) | ("POST", "/v1/fits/{id}/forecast" | "/v1/forecasts") => Some(Grant::ReadOnly),
        _ => Some(Grant::ReadWrite),
    }
}

impl Access {
    pub(in crate::api) fn check(&self, request: &Request) -> Result<()> {
        if self.keys.is_empty() { self.check_source(request) } else { self.check_key(request) }
    }

    fn check_key(&self, request: &Request) -> Result<()> {
        let method = request.method().as_str();
        let path = request.uri().path();
        let route = request.extensions().get().map_or(path, MatchedPath::as_str);
        let Some(needed) = needed(method, route) else { return Ok(()) };
        match self.keys.grant(request.headers()) {
            Some(Grant::ReadOnly) if needed == Grant::ReadWrite => {
                let detail = format!("the key is read-only, and {method} {path} needs a read-write key");
                Err(Problem::new(StatusCode::FORBIDDEN, "read_only_key", detail))
            }
            Some(_) => Ok(()),
            None => {
                let detail = match keys::offered(request.headers()).next() {
                    Some(_) => "the API key is not one of this server's; check it, or ask the operator for one",
                    None => "this server needs an API key; send `Authorization: Bearer KEY` or `X-API-Key: KEY`",
                };
                Err(Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", detail))
            }
        }
    }

    /// A page on another site shows in `Origin`; one whose name was pointed at this machine shows in `Host`.
    fn check_source(&self, request: &Request) -> Result<()> {
        let read = |name| Some(String::from_utf8_lossy(request.headers().get(name)?.as_bytes()).to_ascii_lowercase());
        let host = read(header::HOST);
        if let Some(host) = host.as_ref().filter(|host| !self.answers_to(host)) {
            let detail = format!(
                "a server without keys does not answer to the Host {host:?}; call it as localhost, or start it with a \
                 key or with --allow-host"
            );
            return Err(Problem::new(StatusCode::FORBIDDEN, "foreign_host", detail));
        }
        let is_own = |origin: &str| origin.split_once("://").is_some_and(|(_, site)| Some(site) == host.as_deref());
        if let Some(origin) = read(header::ORIGIN).filter(|origin| !is_own(origin) && !self.origins.contains(origin)) {
            let detail = format!(
                "a server without keys does not answer pages from {origin:?}; to allow them, start it with \
                 --cors-origin"
            );
            return Err(Problem::new(StatusCode::FORBIDDEN, "foreign_origin", detail));
        }
        Ok(())
    }

    fn answers_to(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return false };
        let name = authority.host().trim_end_matches('.');
        // An address, unlike a name, cannot be pointed elsewhere after a page has loaded.
        let is_own_address = |address: IpAddr| self.beyond_loopback || address.to_canonical().is_loopback();
        name == "localhost"
            || name.ends_with(".localhost")
            || name.trim_matches(['[', ']']).parse().is_ok_and(is_own_address)
            || self.hosts.iter().any(|allowed| allowed == ANY || allowed == name)
    }

    pub(in crate::api) fn cors(&self) -> Option<CorsLayer> {
        let origins = match &self.origins[..] {
            [] => return None,
            origins if origins.iter().any(|origin| origin == ANY) => AllowOrigin::any(),
            origins => AllowOrigin::list(origins.iter().filter_map(|origin| HeaderValue::from_str(origin).ok())),
        };
        let exposed = ["etag", "location", "retry-after", "x-request-id"].map(HeaderName::from_static);
        let layer = CorsLayer::new()
            .allow_origin(origins)
            .allow_methods([Method::GET, Method::HEAD, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
            .allow_headers(AllowHeaders::mirror_request())
            .expose_headers(exposed)
            .max_age(Duration::from_secs(600));
        Some(layer)
    }
}
