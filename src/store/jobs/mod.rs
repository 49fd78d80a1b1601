//! Jobs, from their acceptance through the queue to their deletion.

pub(super) mod depth;
pub(super) mod ending;
pub(super) mod kind;
pub(super) mod materials;
pub(super) mod queue;
pub(super) mod read;
pub(super) mod retention;
pub(super) mod same_json;
pub(super) mod shared_requests;
pub(super) mod state;
pub(super) mod submit;

pub(super) use ending::{end, remove};
pub(super) use state::{STATE, StateRow};
