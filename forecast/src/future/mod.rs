//! The whole distribution of a saved fit: totals over stretches, sample paths, and the parts of each point.

mod components;
mod paths;
mod span;
mod stretches;
mod totals;

pub use components::{ComponentRow, SeriesComponents, components};
pub use paths::{PathsRequest, SeriesPaths, paths};
pub use span::{Actuals, Estimate, Span, TotalRow, sample_quantile};
pub use totals::{By, Totals, TotalsRequest, totals};

use super::{
    Control, Error, FitRequest, Inputs, SavedFit, prepare::Prepared, regressor_values::FutureValues, rows::as_published,
};
use crate::{
    models::{Detail, Distribution, Model, Result, Run, RunSpec, Sampler, Spread},
    series::Period,
};

/// Series times steps: each holds a table of quantiles while paths are drawn.
const MOST_STEPS: usize = 100_000;
/// The multiplications that one request's paths may take, which is some seconds' work.
const MOST_WORK: usize = 20_000_000_000;

/// A saved fit with the series as it read them.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub request: &'a FitRequest,
    pub saved: &'a SavedFit,
    pub inputs: &'a Inputs,
    pub control: &'a Control,
}

/// How large a joint forecast is.
#[derive(Clone, Copy)]
struct Extent {
    series: usize,
    horizon: usize,
}

impl Extent {
    /// Correlating one path takes a product with a matrix of steps by steps, or for a panel of places by places.
    fn work_a_path(self) -> usize {
        self.series * self.horizon * if self.series > 1 { self.series } else { self.horizon }
    }

    /// The most paths that may be drawn.
    fn most_paths(self) -> usize {
        if self.series * self.horizon > MOST_STEPS { 0 } else { MOST_WORK / self.work_a_path().max(1) }
    }

    fn too_large(self, paths: usize) -> Error {
        let Self { series, horizon } = self;
        let cause =
            format!("{paths} joint paths of {series} series over {horizon} periods are more than one request may draw");
        Error::new("limit_exceeded", format!("{cause}; ask for fewer periods or paths, or fit fewer series together"))
    }

    /// An upper estimate of the bytes needed while `values` sampled numbers are held.
    fn bytes(self, values: usize) -> usize {
        /// A step's distribution and its table of quantiles.
        const A_STEP: usize = 1024;
        /// `auto`'s members each have a covariance matrix, and blending and factoring them takes a few more.
        const MATRICES: usize = 13;
        /// A simulated model keeps this many values for each step, in up to two copies.
        const SIMULATED: usize = 2 * 2048;
        let own = if self.series > 1 { 0 } else { self.horizon * (MATRICES * self.horizon + SIMULATED) };
        self.series * self.horizon * A_STEP + (own + values) * size_of::<f64>()
    }
}

/// The forecast of every series, with what draws its paths.
struct Joint {
    distributions: Vec<Distribution>,
    sampler: Sampler,
    /// For each series, the steps of the history that the model set aside.
    set_aside: Vec<Vec<usize>>,
}

impl Subject<'_> {
    /// The last period that was fitted. A week is named by the day that names the first series' weeks.
    fn origin(&self) -> Period {
        let own = self.inputs.get(&self.request.series.ids()[0]).map(|source| source.series.start());
        let origin = self.saved.origin();
        own.filter(|start| start.frequency() == origin.frequency()).map_or(origin, |start| start + (origin - start))
    }

    fn horizon(&self) -> usize {
        self.request.horizon_on(self.saved.frequency)
    }

    fn extent(&self, horizon: usize) -> Extent {
        Extent { series: self.request.series.ids().len(), horizon }
    }

    fn prepare(&self, horizon: usize) -> Result<Prepared> {
        let history = self.saved.history(self.request, self.inputs, self.request.to)?;
        let future_values = FutureValues::Requested { listed_after: self.saved.origin(), what_if: &Default::default() };
        self.saved.prepare(self.request.preparation(self.inputs, horizon, future_values, Some(self.control)), &history)
    }

    fn run(&self, prepared: &Prepared, horizon: usize, spread: Spread) -> Result<Vec<Run>> {
        self.saved.model.run(&prepared.data, &RunSpec::new(horizon, spread), self.control)
    }

    /// For a fit of one series: the values that its model was given, and a run that can give paths.
    pub(super) fn only_run(&self, horizon: usize) -> Result<(Vec<f64>, Run)> {
        let mut prepared = self.prepare(horizon)?;
        let run_spec = RunSpec { detail: Detail::Diagnostics, ..RunSpec::new(horizon, Spread::Joint) };
        let run = self.saved.model.run(&prepared.data, &run_spec, self.control)?.swap_remove(0);
        let run = Run { forecast: as_published(run.forecast, prepared.kinds[0]), ..run };
        Ok((prepared.data.targets.swap_remove(0).values, run))
    }

    fn joint(&self, horizon: usize) -> Result<Joint> {
        let prepared = self.prepare(horizon)?;
        let runs = self.run(&prepared, horizon, Spread::Joint)?.into_iter().zip(&prepared.kinds);
        let (distributions, set_aside): (Vec<_>, _) =
            runs.map(|(run, kind)| (as_published(run.forecast, *kind), run.set_aside)).unzip();
        Ok(Joint { sampler: Sampler::new(&distributions)?, distributions, set_aside })
    }
}
