//! The phrases that differ between the databases.

pub struct Dialect {
    /// Ends a `SELECT` whose rows the transaction will change.
    pub for_update: &'static str,
    /// The same, passing over rows that another transaction holds.
    pub skip_locked: &'static str,
    /// Follows a column: true when it is among the strings of the JSON array in `$1`.
    pub listed: &'static str,
    /// Writes the nth parameter of a bulk insert.
    pub placeholder: fn(usize) -> String,
    /// Selects the present moment, once every other transaction that has raised an alert has ended.
    pub turn_to_alert: Option<&'static str>,
    /// What a write runs first if it would lose much work by stepping aside for a lock.
    pub before_long_write: &'static [&'static str],
    /// What the target of a copy runs first and last in its transaction.
    pub before_copy: &'static [&'static str],
    pub after_copy: &'static [&'static str],
}

/// The single writer needs no row locks. Plain `?` is used in bulk because SQLite finds `$n` by linear search.
pub static SQLITE: Dialect = Dialect {
    for_update: "",
    skip_locked: "",
    listed: "IN (SELECT value FROM json_each($1))",
    placeholder: |_| "?".into(),
    turn_to_alert: None,
    before_long_write: &[],
    before_copy: &[],
    after_copy: &[],
};

const WAIT_FOR_LOCKS: &str = "SET LOCAL lock_timeout = 0";

/// Each side of a copy waits while the other works.
pub const MAY_IDLE: &str = "SET LOCAL idle_in_transaction_session_timeout = 0";

pub static POSTGRES: Dialect = Dialect {
    for_update: "FOR NO KEY UPDATE",
    skip_locked: "FOR NO KEY UPDATE SKIP LOCKED",
    // As a join, a plan made for a small table could go on to read all of a large one.
    listed: "= ANY (ARRAY(SELECT json_array_elements_text($1::json)))",
    placeholder: |number| format!("${number}"),
    // The lock's key is any number that nothing else in the database uses.
    turn_to_alert: Some(
        "SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint FROM pg_advisory_xact_lock(7262625)",
    ),
    before_long_write: &[WAIT_FOR_LOCKS],
    before_copy: &[MAY_IDLE, WAIT_FOR_LOCKS, "LOCK TABLE series, jobs, plans IN EXCLUSIVE MODE"],
    after_copy: &[
        "SELECT setval(pg_get_serial_sequence('series', 'pk'), max(pk)) FROM series",
        "SELECT setval(pg_get_serial_sequence('jobs', 'pk'), max(pk)) FROM jobs",
        "SELECT setval(pg_get_serial_sequence('alerts', 'pk'), max(pk)) FROM alerts",
    ],
};
