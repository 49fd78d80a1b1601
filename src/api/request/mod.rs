//! Reading a request's path, query and body.

pub mod extract;
pub mod json_body;
