//! The two databases: connections, transactions, the phrases that differ, and copies between them.

pub(super) mod copy;
pub(super) mod dialect;
pub(super) mod draft;
mod migrations;
pub(super) mod pg_pool;
pub(super) mod postgres;
pub(super) mod sql;
pub(super) mod sqlite;
pub(super) mod transaction;
pub(super) mod turn;
