//! Delivering the outbox to the operator's webhook, as Standard Webhooks describes.

mod pace;
mod proxy;
mod signature;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use jiff::Timestamp;
use pace::{Pace, Refusal};
pub use signature::Secrets;
use tokio::task::JoinSet;
use ureq::{
    Agent,
    http::{Uri, header},
    tls::{Certificate, RootCerts, TlsConfig},
};

use crate::store::{self, Message, Store};

const POLL: Duration = Duration::from_millis(500);
const AT_ONCE: usize = 8;
/// The standard advises 15 to 30 seconds.
const TIMEOUT: Duration = Duration::from_secs(20);
/// A message whose server dies while sending it is sent again after this long.
const LEASE: Duration = Duration::from_secs(25);
const ANNOUNCE_EVERY: Duration = Duration::from_secs(3600);

pub struct Webhook {
    url: Uri,
    secrets: Secrets,
    agent: Agent,
}

/// The messages that are on their way.
type Posts = JoinSet<(Message, Result<(), Refusal>)>;

impl Webhook {
    pub fn new(url: &str, secrets: Secrets) -> Result<Self, &'static str> {
        let is_web = |url: &Uri| matches!(url.scheme_str(), Some("http" | "https")) && url.host().is_some();
        let url = url.parse().ok().filter(is_web).ok_or("it must be an http:// or https:// URL")?;
        let config = Agent::config_builder()
            .timeout_global(Some(TIMEOUT))
            .max_redirects(0)
            .http_status_as_error(false)
            .proxy(proxy::from_environment(&url))
            .user_agent(concat!("ramal/", env!("CARGO_PKG_VERSION")))
            .tls_config(tls());
        Ok(Self { url, secrets, agent: config.build().into() })
    }

    /// Has events kept for it from now on, and delivers them in the background. Any number of servers may do so.
    pub async fn start(self, store: Store) -> store::Result<()> {
        announce(&store).await?;
        tokio::spawn(Arc::new(self).deliver_for_ever(store));
        Ok(())
    }

    /// Each message that ends makes room for another, so a slow one holds only its own place.
    async fn deliver_for_ever(self: Arc<Self>, store: Store) {
        let mut announced = Instant::now();
        let mut pace = Pace::default();
        let mut posts = Posts::new();
        loop {
            if announced.elapsed() > ANNOUNCE_EVERY && announce(&store).await.is_ok() {
                announced = Instant::now();
            }
            if posts.len() < AT_ONCE && pace.may_send(Instant::now()) {
                for message in store.take_messages((AT_ONCE - posts.len()) as i64, LEASE).await.unwrap_or_default() {
                    let webhook = self.clone();
                    posts.spawn_blocking(move || {
                        let outcome = webhook.post(&message);
                        (message, outcome)
                    });
                }
            }
            let first = tokio::select! {
                Some(ended) = posts.join_next() => ended,
                () = tokio::time::sleep(POLL) => continue,
            };
            let ended = std::iter::once(first).chain(std::iter::from_fn(|| posts.try_join_next()));
            let outcomes = ended.flatten().map(|(message, outcome)| conclude(message, outcome, &mut pace)).collect();
            if let Err(error) = store.settle_messages(outcomes).await {
                tracing::warn!(%error, "some messages will be sent again, since their outcome could not be stored");
            }
        }
    }

    fn post(&self, message: &Message) -> Result<(), Refusal> {
        let timestamp = Timestamp::now().as_second();
        let request = self
            .agent
            .post(&self.url)
            .content_type("application/json")
            .header("webhook-id", &message.id)
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", self.secrets.sign(&message.id, timestamp, &message.body));
        let answer = request.send(&message.body).map_err(Refusal::unanswered)?;
        let status = answer.status();
        if status.is_success() {
            return Ok(());
        }
        let asked = answer.headers().get(header::RETRY_AFTER).and_then(|value| value.to_str().ok());
        let retry_after = asked.and_then(|asked| pace::retry_after(asked, Timestamp::now()));
        Err(Refusal { reason: format!("it answered {status}"), status: Some(status.as_u16()), retry_after })
    }
}

/// The message's id, and the time until its next try unless it was taken.
fn conclude(
    Message { id, tries, .. }: Message,
    outcome: Result<(), Refusal>,
    pace: &mut Pace,
) -> (String, Option<Duration>) {
    pace.record(outcome.as_ref().err(), Instant::now());
    let Err(refusal) = outcome else { return (id, None) };
    tracing::warn!(message_id = id, tries = tries + 1, reason = refusal.reason, "the webhook did not take a message");
    // The first four bytes of such a UUID are all random.
    let chance = f64::from(uuid::Uuid::new_v4().as_fields().0) / f64::from(u32::MAX);
    (id, Some(refusal.pause(tries, chance)))
}

async fn announce(store: &Store) -> store::Result<()> {
    let messages = store.announce_webhook().await?;
    if messages > 0 {
        tracing::warn!(messages, "messages that the webhook did not take in three days were given up");
    }
    Ok(())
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
