//! Joint sample paths.

use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use crate::{
    Control, Error,
    joint::{Block, Demand, Joint, Outline, Sampling},
    models::{Result, check_range},
    request::MAX_HORIZON,
    series::Period,
};

const DEFAULT_COUNT: usize = 1_000;
const MAX_COUNT: usize = 10_000;
/// Paths times series times periods: about 200 MB of JSON.
const MOST_VALUES: usize = 10_000_000;

#[derive(Clone, Debug, Default)]
pub struct PathsRequest {
    pub count: Option<usize>,
    /// By default the forecast's.
    pub horizon: Option<usize>,
    pub seed: Option<u64>,
    /// The one series of a panel or a hierarchy that is wanted.
    pub only: Option<String>,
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
    pub fn shares_draws(&self, outline: &Outline) -> bool {
        outline.shares_draws && self.seed.is_none()
    }

    fn nodes(&self, outline: &Outline) -> Result<Vec<usize>> {
        let Some(only) = &self.only else { return Ok((0..outline.structure.nodes.len()).collect()) };
        let unknown = || Error::new("series_not_found", format!("the forecast has no series {only:?}"));
        Ok(vec![outline.structure.place_of(only).ok_or_else(unknown)?])
    }

    /// The count and the horizon. Where the usual count is more than an answer may hold, it is as many as that may.
    fn settle(&self, outline: &Outline) -> Result<(usize, usize)> {
        let horizon = self.horizon.unwrap_or(outline.wanted.horizon);
        check_range("horizon", horizon, 1, MAX_HORIZON)?;
        let a_path = self.nodes(outline)?.len() * horizon;
        let count = self.count.unwrap_or((MOST_VALUES / a_path).clamp(1, DEFAULT_COUNT));
        check_range("count", count, 1, MAX_COUNT)?;
        check_range("count × series × horizon", count * a_path, 1, MOST_VALUES)?;
        Ok((count, horizon))
    }

    /// What it takes, or why it is refused.
    pub fn demand(&self, outline: &Outline) -> Result<Demand> {
        let (count, horizon) = self.settle(outline)?;
        outline.size(horizon).demand(count, count * self.nodes(outline)?.len() * horizon)
    }
}

impl Joint {
    /// It must reach as far as the request does.
    pub fn paths(&self, request: &PathsRequest, outline: &Outline, control: &Control) -> Result<Vec<SeriesPaths>> {
        let (count, horizon) = request.settle(outline)?;
        let nodes = request.nodes(outline)?;
        let empty = |node: &usize| SeriesPaths {
            series: self.name(*node).into(),
            periods: (1..=horizon as i64).map(|ahead| self.origin + ahead).collect(),
            paths: Rows { length: horizon, values: vec![0.0; count * horizon] },
        };
        let mut all: Vec<SeriesPaths> = nodes.iter().map(empty).collect();
        let stream = if request.shares_draws(outline) { 0 } else { self.stream(request.seed.unwrap_or(0)) };
        let sampling = Sampling { paths: count, steps: self.lag + horizon, stream };
        self.uncertainty.draw(sampling, control, &mut |Block { step, first, values }| {
            let Some(place) = step.checked_sub(self.lag) else { return Ok(()) };
            for (node, own) in nodes.iter().zip(&mut all) {
                let drawn = values.as_slice()[*node..].iter().step_by(values.nrows());
                let paths = own.paths.values.chunks_mut(horizon).skip(first);
                paths.zip(drawn).for_each(|(path, value)| path[place] = *value);
            }
            Ok(())
        })?;
        Ok(all)
    }
}
