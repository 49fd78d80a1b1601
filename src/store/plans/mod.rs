//! Plans, their runs, and which forecast is a series' latest.

pub(super) mod absent;
pub(super) mod dependencies;
mod history;
pub(super) mod ownership;
pub(super) mod published;
pub(super) mod publishing;
pub(super) mod runs;
pub(super) mod saved;
pub(super) mod scenarios;
