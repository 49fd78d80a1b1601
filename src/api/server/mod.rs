//! What stands between a socket and a handler: connections, keys, limits, compression and the log.

pub mod access;
pub mod connections;
pub mod gate;
pub mod gzip;
pub mod intake;
pub mod keys;
pub mod observe;
pub mod pace;
pub mod prefix;
