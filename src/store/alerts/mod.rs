//! What somebody should hear of, and the messages that tell a webhook.

pub(super) mod outbox;
pub(super) mod raise;
pub(super) mod surprises;

pub(super) use raise::{NewAlert, raise, raise_for_job, raise_for_task};
