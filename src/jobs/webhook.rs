//! Delivering the outbox to the operator's webhook, signed as Standard Webhooks describes:
//!
//! ```text
//! webhook-signature: v1,base64(HMAC-SHA256(secret, "{webhook-id}.{webhook-timestamp}.{body}"))
//! ```

use std::{
    net::IpAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use ureq::{
    Agent, Proxy,
    http::Uri,
    tls::{Certificate, RootCerts, TlsConfig},
};

use crate::store::{self, Message, Store};

const POLL: Duration = Duration::from_millis(500);
const AT_ONCE: i64 = 8;
const TIMEOUT: Duration = Duration::from_secs(10);
/// A message whose server dies while sending it is sent again after this long.
const LEASE: Duration = Duration::from_secs(15);
/// The pause before a message's next try doubles from the first of these to the second.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);
/// While the receiver takes nothing, rounds slow down to this, however many messages wait.
const SLOWEST_ROUND: Duration = Duration::from_secs(10);
const ANNOUNCE_EVERY: Duration = Duration::from_secs(3600);

#[derive(Clone)]
pub struct Secret(Hmac<Sha256>);

impl Secret {
    /// The standard's shortest.
    const FEWEST_BYTES: usize = 24;

    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let text = text.trim();
        let key = BASE64_STANDARD.decode(text.strip_prefix("whsec_").unwrap_or(text)).ok();
        let mac = key.filter(|key| key.len() >= Self::FEWEST_BYTES).and_then(|key| Hmac::new_from_slice(&key).ok());
        mac.map(Self)
            .ok_or("it must be whsec_ and 24 or more bytes in base64, as from: echo whsec_$(openssl rand -base64 32)")
    }

    fn sign(&self, id: &str, timestamp: i64, body: &str) -> String {
        let mut mac = self.0.clone();
        mac.update(format!("{id}.{timestamp}.{body}").as_bytes());
        format!("v1,{}", BASE64_STANDARD.encode(mac.finalize().into_bytes()))
    }
}

pub struct Webhook {
    url: Uri,
    secret: Secret,
    agent: Agent,
}

impl Webhook {
    pub fn new(url: &str, secret: Secret) -> Result<Self, &'static str> {
        let is_web = |url: &Uri| matches!(url.scheme_str(), Some("http" | "https")) && url.host().is_some();
        let url = url.parse().ok().filter(is_web).ok_or("it must be an http:// or https:// URL")?;
        let config = Agent::config_builder()
            .timeout_global(Some(TIMEOUT))
            .max_redirects(0)
            .http_status_as_error(false)
            .proxy(Proxy::try_from_env().filter(|_| !is_loopback(&url)))
            .user_agent(concat!("ramal/", env!("CARGO_PKG_VERSION")))
            .tls_config(tls());
        Ok(Self { url, secret, agent: config.build().into() })
    }

    /// Has events kept for it from now on, and delivers them in the background. Any number of servers may do so.
    pub async fn start(self, store: Store) -> store::Result<()> {
        announce(&store).await?;
        tokio::spawn(Arc::new(self).deliver_for_ever(store));
        Ok(())
    }

    async fn deliver_for_ever(self: Arc<Self>, store: Store) {
        let mut announced = Instant::now();
        let mut pause = POLL;
        loop {
            if announced.elapsed() > ANNOUNCE_EVERY && announce(&store).await.is_ok() {
                announced = Instant::now();
            }
            pause = match self.deliver_some(&store).await {
                Ok(Some(0)) => (2 * pause).clamp(POLL, SLOWEST_ROUND),
                Ok(Some(_)) => Duration::ZERO,
                Ok(None) | Err(_) => POLL,
            };
            tokio::time::sleep(pause).await;
        }
    }

    /// Returns how many were taken, or `None` if none was due.
    async fn deliver_some(self: &Arc<Self>, store: &Store) -> store::Result<Option<usize>> {
        let messages = store.take_messages(AT_ONCE, LEASE).await?;
        if messages.is_empty() {
            return Ok(None);
        }
        let start = |message: &Message| {
            let webhook = self.clone();
            let message = message.clone();
            tokio::task::spawn_blocking(move || webhook.post(&message))
        };
        let posts: Vec<_> = messages.iter().map(start).collect();
        let mut outcomes = Vec::new();
        for (Message { id, tries, .. }, post) in messages.into_iter().zip(posts) {
            let failure = post.await.unwrap_or_else(|error| Err(error.to_string())).err();
            if let Some(reason) = &failure {
                tracing::warn!(message_id = id, tries = tries + 1, reason, "the webhook did not take a message");
            }
            outcomes.push((id, failure.map(|_| pause_after(tries))));
        }
        let taken = outcomes.iter().filter(|(_, pause)| pause.is_none()).count();
        store.settle_messages(outcomes).await?;
        Ok(Some(taken))
    }

    fn post(&self, message: &Message) -> Result<(), String> {
        let timestamp = jiff::Timestamp::now().as_second();
        let request = self
            .agent
            .post(&self.url)
            .content_type("application/json")
            .header("webhook-id", &message.id)
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", self.secret.sign(&message.id, timestamp, &message.body));
        let status = request.send(&message.body).map_err(|error| error.to_string())?.status();
        if status.is_success() { Ok(()) } else { Err(format!("it answered {status}")) }
    }
}

async fn announce(store: &Store) -> store::Result<()> {
    let messages = store.announce_webhook().await?;
    if messages > 0 {
        tracing::warn!(messages, "messages that the webhook did not take in three days were given up");
    }
    Ok(())
}

fn pause_after(earlier_failures: i64) -> Duration {
    SHORTEST_PAUSE.saturating_mul(2_u32.saturating_pow(earlier_failures as u32)).min(LONGEST_PAUSE)
}

/// A proxy could not reach a receiver on this machine.
fn is_loopback(url: &Uri) -> bool {
    let host = url.host().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

/// The system's roots, or those that `SSL_CERT_FILE` names. A container that has none uses the built-in public ones.
fn tls() -> TlsConfig {
    let system = rustls_native_certs::load_native_certs().certs;
    let system: Vec<Certificate> = system.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
    let roots = if system.is_empty() { RootCerts::WebPki } else { RootCerts::from(system) };
    #[expect(deprecated, reason = "PostgreSQL connections use it too, and the other provider needs CMake to build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    TlsConfig::builder().root_certs(roots).unversioned_rustls_crypto_provider(provider).build()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_is_that_of_the_standards_own_python_library() {
        let secret = Secret::parse("whsec_cmFtYWwtcmFtYWwtcmFtYWwtcmFtYWwt").unwrap();
        assert_eq!(
            secret.sign("msg_1", 1_700_000_000, r#"{"type":"x"}"#),
            "v1,2PRmDz25e9DR51OMHc5OkN1idJt9pQteRwPlvWSMXdI="
        );
        assert!(Secret::parse("whsec_c2hvcnQ=").is_err());
    }

    #[test]
    fn pauses_double_up_to_an_hour() {
        assert_eq!([0, 1, 5, 12, 400].map(|failures| pause_after(failures).as_secs()), [1, 2, 32, 3600, 3600]);
    }
}
