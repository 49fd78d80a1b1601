//! Plans, their runs, and which forecast is a series' latest.

pub(super) mod ownership;
pub(super) mod published;
pub(super) mod runs;
pub(super) mod saved;

pub(super) use saved::note_changes;
