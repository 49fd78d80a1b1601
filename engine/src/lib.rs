//! The mathematics behind [ramal](https://docs.rs/ramal): series, statistics and models. Use that crate instead; this
//! one makes no promise from one release to the next.
//!
//! It is a crate of its own so that a test build optimises it and nothing else, and so that training can share it.
//! On the types that ramal exports, `#[doc(hidden)]` marks the methods that are public only for ramal's own use.

pub mod models;
pub mod numeric;
pub mod series;
pub mod stats;
