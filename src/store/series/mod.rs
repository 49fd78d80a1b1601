//! Series and their versions.

pub(super) mod cells;
pub(super) mod change;
pub(super) mod existing;
pub(super) mod filter;
pub(super) mod head;
mod labels;
pub(super) mod read;
pub(super) mod write;

pub(super) use read::{load, load_current};
