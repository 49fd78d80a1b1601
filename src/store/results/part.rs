//! Stored values that can be huge. A query brings the small ones along, and only the size of the others, so that a
//! request can wait for memory before it loads them.

use bytes::Bytes;

use crate::{
    budget::Share,
    store::{
        Error, Result, Store,
        db::sql::{Db, args},
    },
};

/// The most bytes of a value that come along with a single row, and with each row of a list.
pub(in crate::store) const WITH_A_ROW: usize = 32 << 10;
pub(in crate::store) const WITH_A_LIST: usize = 2 << 10;

/// The body of the row `r` of `requests`, which a plan's runs may share.
pub(in crate::store) const BODY: &str =
    "coalesce((SELECT b.body FROM plan_requests b WHERE b.digest = r.shared), r.body)";
const BODY_SIZE: &str =
    "coalesce((SELECT octet_length(b.body) FROM plan_requests b WHERE b.digest = r.shared), octet_length(r.body))";

#[derive(Clone, Copy, PartialEq)]
pub(in crate::store) enum Column {
    Forecast,
    Document,
    /// A request as it was sent.
    Body,
    /// The request behind a task's output: its own, or else its job's as the workers read it.
    Instructions,
    /// The body, or the workers' shorter copy in place of a long one.
    ListedBody,
}

impl Column {
    /// The SQL for the value and for its size. SQLite finds a size without the value only if asked of a bare column.
    fn sql(self) -> (String, String) {
        let bare = |column: &str| (column.to_owned(), format!("octet_length({column})"));
        match self {
            Self::Forecast => bare("o.forecast"),
            Self::Document => bare("o.document"),
            Self::Body => (BODY.into(), BODY_SIZE.into()),
            Self::Instructions => (
                "coalesce(o.request, r.plan, body)".into(),
                "coalesce(octet_length(o.request), octet_length(r.plan), octet_length(body))".into(),
            ),
            Self::ListedBody => (
                format!("coalesce(CASE WHEN {BODY_SIZE} > 65536 THEN r.plan END, {BODY})"),
                format!("coalesce(CASE WHEN {BODY_SIZE} > 65536 THEN octet_length(r.plan) END, {BODY_SIZE})"),
            ),
        }
    }

    /// Selects `NAME_size`, and `NAME` if that is at most `most`, in a query over `jobs j` or `outputs o`.
    pub(in crate::store) fn select(self, most: usize) -> String {
        let (value, size) = self.sql();
        let value = format!("CASE WHEN {size} <= {most} THEN {value} END");
        let size = format!("CAST({size} AS BIGINT)");
        match self {
            Self::Forecast => format!("{size} AS forecast_size, {value} AS forecast"),
            Self::Document => format!("{size} AS document_size, {value} AS document"),
            Self::Body | Self::Instructions | Self::ListedBody => {
                let request = "FROM requests r WHERE r.job = j.pk";
                format!("(SELECT {size} {request}) AS request_size, (SELECT {value} {request}) AS request")
            }
        }
    }

    /// The part that [`Self::select`] found for a job's task.
    pub(in crate::store) fn part(self, job: i64, task: i64, size: i64, value: Option<impl Into<Bytes>>) -> Part {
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
    /// Whether the two are one stored value, as the forecast of a panel is for each of its series.
    pub fn is_same_as(&self, other: &Self) -> bool {
        (self.column, self.job, self.task) == (other.column, other.job, other.task)
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// What to add to a [`Share`] before loading it. The driver holds a second copy for a moment.
    pub fn memory(&self) -> usize {
        if self.bytes.is_some() { 0 } else { (2 * self.size).max(Share::LARGE) }
    }

    pub(in crate::store) async fn load(&self, db: &mut Db) -> Result<Bytes> {
        if let Some(bytes) = &self.bytes {
            return Ok(bytes.clone());
        }
        let (rows, args) = match self.column {
            Column::Forecast | Column::Document => {
                ("outputs o WHERE job = $1 AND task = $2", args![self.job, self.task])
            }
            Column::Instructions => (
                "outputs o CROSS JOIN requests r WHERE o.job = $1 AND task = $2 AND r.job = $1",
                args![self.job, self.task],
            ),
            Column::Body | Column::ListedBody => ("requests r WHERE job = $1", args![self.job]),
        };
        let sql = format!("SELECT {} FROM {rows}", self.column.sql().0);
        db.bytes(&sql, args).await?.ok_or(Error::Deleted)
    }
}

impl Store {
    /// Fails with [`Error::Deleted`] if the job has gone since the part was found.
    pub async fn load(&self, part: &Part) -> Result<Bytes> {
        match &part.bytes {
            Some(bytes) => Ok(bytes.clone()),
            None => part.load(&mut self.read().await?).await,
        }
    }

    /// Waits for room, and loads the only large thing that a request needs.
    pub async fn load_within(&self, part: &Part, memory: &mut Share) -> Result<Bytes> {
        memory.add(part.memory()).await?;
        let bytes = self.load(part).await?;
        memory.keep(bytes.len());
        Ok(bytes)
    }
}
