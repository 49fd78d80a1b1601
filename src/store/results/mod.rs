//! What jobs have made, and how it is packed.

pub(super) mod document;
pub(super) mod fits;
pub(super) mod hierarchies;
pub(super) mod packed_forecast;
pub(super) mod packing;
pub(super) mod part;
mod saved_forecast;
