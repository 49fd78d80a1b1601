//! Stored values that can be huge. A query brings the small ones along, and only the size of the others, so that a
//! request can wait for memory before it loads them.

use bytes::Bytes;

use super::{Error, Result, Store, sql::args};
use crate::budget::Share;

/// The most bytes of a value that come along with a single row, and with each row of a list.
pub(super) const WITH_A_ROW: usize = 32 << 10;
pub(super) const WITH_A_LIST: usize = 2 << 10;

#[derive(Clone, Copy)]
pub(super) enum Column {
    Forecast,
    Document,
    /// A request as it was sent.
    Body,
    /// A request as its workers read it.
    Plan,
    /// The body, or the plan in place of a long one.
    ListedBody,
}

impl Column {
    /// The SQL for the value and for its size. SQLite finds a size without the value only if asked of a bare column.
    fn sql(self) -> (&'static str, &'static str) {
        match self {
            Self::Forecast => ("o.forecast", "octet_length(o.forecast)"),
            Self::Document => ("o.document", "octet_length(o.document)"),
            Self::Body => ("body", "octet_length(body)"),
            Self::Plan => ("coalesce(plan, body)", "coalesce(octet_length(plan), octet_length(body))"),
            Self::ListedBody => (
                "CASE WHEN octet_length(body) > 65536 THEN coalesce(plan, body) ELSE body END",
                "coalesce(CASE WHEN octet_length(body) > 65536 THEN octet_length(plan) END, octet_length(body))",
            ),
        }
    }

    /// Selects `NAME_size`, and `NAME` if that is at most `most`, in a query over `jobs j` or `outputs o`.
    pub(super) fn select(self, most: usize) -> String {
        let (value, size) = self.sql();
        let value = format!("CASE WHEN {size} <= {most} THEN {value} END");
        let size = format!("CAST({size} AS BIGINT)");
        match self {
            Self::Forecast => format!("{size} AS forecast_size, {value} AS forecast"),
            Self::Document => format!("{size} AS document_size, {value} AS document"),
            Self::Body | Self::Plan | Self::ListedBody => {
                let request = "FROM requests WHERE job = j.pk";
                format!("(SELECT {size} {request}) AS request_size, (SELECT {value} {request}) AS request")
            }
        }
    }

    /// The part that [`Self::select`] found for a job's task. A request is the same for every task.
    pub(super) fn part(self, job: i64, task: i64, size: i64, value: Option<impl Into<Bytes>>) -> Part {
        Part { column: self, job, task, size: size as usize, bytes: value.map(Into::into) }
    }
}

/// A request, a forecast or a result, which may not have been loaded yet.
#[derive(Clone)]
pub struct Part {
    column: Column,
    job: i64,
    task: i64,
    size: usize,
    bytes: Option<Bytes>,
}

impl Part {
    pub fn size(&self) -> usize {
        self.size
    }

    /// What to add to a [`Share`] before loading it. The driver holds a second copy for a moment.
    pub fn memory(&self) -> usize {
        if self.bytes.is_some() { 0 } else { (2 * self.size).max(Share::LARGE) }
    }
}

impl Store {
    /// Fails with [`Error::Deleted`] if the job has gone since the part was found.
    pub async fn load(&self, part: &Part) -> Result<Bytes> {
        if let Some(bytes) = part.bytes.clone() {
            return Ok(bytes);
        }
        let (rows, args) = match part.column {
            Column::Forecast | Column::Document => {
                ("outputs o WHERE job = $1 AND task = $2", args![part.job, part.task])
            }
            Column::Body | Column::Plan | Column::ListedBody => ("requests WHERE job = $1", args![part.job]),
        };
        let sql = format!("SELECT {} FROM {rows}", part.column.sql().0);
        self.read().await?.bytes(&sql, args).await?.ok_or(Error::Deleted)
    }

    /// Waits for room, and loads the only large thing that a request needs.
    pub async fn load_within(&self, part: &Part, memory: &mut Share) -> Result<Bytes> {
        memory.add(part.memory()).await?;
        let bytes = self.load(part).await?;
        memory.keep(bytes.len());
        Ok(bytes)
    }
}
