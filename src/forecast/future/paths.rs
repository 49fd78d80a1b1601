//! Joint sample paths.

use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use super::{Extent, Subject};
use crate::{
    forecast::request::MAX_HORIZON,
    models::{Result, check_range},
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

impl PathsRequest {
    fn settle(&self, subject: &Subject) -> Result<(usize, Extent)> {
        let count = self.count.unwrap_or(DEFAULT_COUNT);
        let extent = subject.extent(self.horizon.unwrap_or(subject.horizon()));
        check_range("count", count, 1, MAX_COUNT)?;
        check_range("horizon", extent.horizon, 1, MAX_HORIZON)?;
        check_range("count × series × horizon", count * extent.series * extent.horizon, 1, MOST_VALUES)?;
        if count > extent.most_paths() { Err(extent.too_large(count)) } else { Ok((count, extent)) }
    }

    /// The memory that it needs, or why it is refused.
    pub fn bytes(&self, subject: &Subject) -> Result<usize> {
        self.settle(subject).map(|(count, extent)| extent.bytes(count * extent.series * extent.horizon))
    }
}

pub fn paths(subject: &Subject, request: &PathsRequest) -> Result<Vec<SeriesPaths>> {
    let (count, Extent { horizon, .. }) = request.settle(subject)?;
    let periods: Vec<Period> = (1..=horizon as i64).map(|ahead| subject.origin() + ahead).collect();
    let empty = |id: &String| SeriesPaths {
        series: id.clone(),
        periods: periods.clone(),
        paths: Rows { length: horizon, values: Vec::with_capacity(count * horizon) },
    };
    let mut all: Vec<SeriesPaths> = subject.request.series.ids().iter().map(empty).collect();
    subject.joint(horizon)?.sampler.draw(count, subject.control, |path| {
        all.iter_mut().zip(path.chunks(horizon)).for_each(|(series, own)| series.paths.values.extend(own));
    })?;
    Ok(all)
}
