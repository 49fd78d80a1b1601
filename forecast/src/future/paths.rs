//! Joint sample paths.

use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use super::{Extent, Subject};
use crate::{
    models::{Result, check_range},
    request::MAX_HORIZON,
    series::Period,
};

const DEFAULT_COUNT: usize = 1_000;
const MAX_COUNT: usize = 10_000;
/// Paths times series times periods: about 200 MB of JSON.
const MOST_VALUES: usize = 10_000_000;

#[derive(Clone, Copy, Debug, Default)]
pub struct PathsRequest {
    pub count: Option<usize>,
    /// By default the fit's.
    pub horizon: Option<usize>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Paths)]
pub struct SeriesPaths {
    pub series: String,
    pub periods: Vec<Period>,
    /// Each is one future, with a number for each period. The nth of every series belongs to the same future.
    #[schema(value_type = Vec<Vec<f64>>)]
    pub paths: Rows,
}

/// Lists of one length, held end to end.
pub struct Rows {
    length: usize,
    values: Vec<f64>,
}

impl Rows {
    pub fn iter(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks(self.length)
    }
}

impl Serialize for Rows {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl SeriesPaths {
    /// `values` holds one path after another.
    pub fn new(series: &str, origin: Period, horizon: usize, values: Vec<f64>) -> Self {
        let periods = (1..=horizon as i64).map(|ahead| origin + ahead).collect();
        Self { series: series.into(), periods, paths: Rows { length: horizon, values } }
    }
}

impl PathsRequest {
    /// The count and the horizon, for a forecast of so many `series` that has `horizon`.
    pub fn size(&self, series: usize, horizon: usize) -> Result<(usize, usize)> {
        let count = self.count.unwrap_or(DEFAULT_COUNT);
        let horizon = self.horizon.unwrap_or(horizon);
        check_range("count", count, 1, MAX_COUNT)?;
        check_range("horizon", horizon, 1, MAX_HORIZON)?;
        check_range("count × series × horizon", count * series * horizon, 1, MOST_VALUES)?;
        Ok((count, horizon))
    }

    fn settle(&self, subject: &Subject) -> Result<(usize, Extent)> {
        let (count, horizon) = self.size(subject.request.series.ids().len(), subject.horizon())?;
        let extent = subject.extent(horizon);
        if count > extent.most_paths() { Err(extent.too_large(count)) } else { Ok((count, extent)) }
    }

    /// The memory that it needs, or why it is refused.
    pub fn bytes(&self, subject: &Subject) -> Result<usize> {
        self.settle(subject).map(|(count, extent)| extent.bytes(count * extent.series * extent.horizon))
    }
}

pub fn paths(subject: &Subject, request: &PathsRequest) -> Result<Vec<SeriesPaths>> {
    let (count, Extent { horizon, .. }) = request.settle(subject)?;
    let empty = |id: &String| SeriesPaths::new(id, subject.origin(), horizon, Vec::with_capacity(count * horizon));
    let mut all: Vec<SeriesPaths> = subject.request.series.ids().iter().map(empty).collect();
    subject.joint(horizon)?.sampler.draw(count, subject.control, |path| {
        all.iter_mut().zip(path.chunks(horizon)).for_each(|(series, own)| series.paths.values.extend(own));
    })?;
    Ok(all)
}
