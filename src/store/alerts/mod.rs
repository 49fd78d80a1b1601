//! What somebody should hear of, and the messages that tell a webhook.
//!
//! An alert stands from when its cause is met until that has gone, and each subject has at most one that stands.
//! Dismissing it resolves it for readers, but it still stands, so the same cause is not raised again.

pub(super) mod forecasts;
pub(super) mod list;
pub(super) mod outbox;
pub(super) mod raise;
pub(super) mod values;
mod words;
