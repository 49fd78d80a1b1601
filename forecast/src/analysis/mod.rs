//! Describing a series or a panel before choosing a model.

mod correlogram;
mod result;
mod structure;

pub use result::{AnalysisResult, CorrelogramRow, DecompositionRow};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use self::{
    result::{OrderRow, SummaryRow},
    structure::{Structure, suggested_model},
};
use super::{
    Code, Control, Error, Inputs, Warning,
    fit::data_rows,
    history::History,
    request::{Selection, Stretch, Targets, Transform, settle_transform},
};
use crate::{
    models::{Data, Result, check_range},
    numeric::polynomial::LagPolynomial,
    series::{Aggregate, Frequency, Period},
    stats::{
        defined, moments,
        normality::{jarque_bera, kolmogorov_smirnov},
        order_grid::order_grid,
        panel,
        serial::{arch_lm, ljung_box},
        transform::Power,
        unit_root::{adf, kpss},
    },
};

pub const MAX_LAG: usize = 400;
pub const MAX_CORRELOGRAM_ROWS: usize = 250_000;
/// The decomposition has a row for each value, and more would take gigabytes to make.
pub const MAX_DECOMPOSITION_ROWS: usize = 4_000_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"series": "arrivals-nz", "transform": "log", "seasonal_differences": 1})))]
pub struct AnalysisRequest {
    series: Targets,
    from: Option<Period>,
    to: Option<Period>,
    /// Periods to treat as unobserved.
    #[serde(default)]
    exclude: Vec<Stretch>,
    /// Analyse on this coarser grid.
    frequency: Option<Frequency>,
    aggregate: Option<Aggregate>,
    transform: Option<Transform>,
    #[schema(maximum = 2)]
    differences: Option<usize>,
    #[schema(maximum = 2)]
    seasonal_differences: Option<usize>,
    /// By default two seasons and at least 12 lags, within half the data.
    #[schema(minimum = 1, maximum = 400)]
    max_lag: Option<usize>,
    /// Periods in a season; by default from the frequency.
    #[schema(minimum = 1, maximum = 366)]
    season_length: Option<usize>,
    /// Taken so that a client can send it with every request. An analysis publishes nothing.
    publish: Option<bool>,
}

struct Subject {
    /// On the original scale.
    data: Data,
    transform: Power,
    differenced: Vec<Vec<f64>>,
    max_lag: usize,
    warnings: Vec<Warning>,
}

impl AnalysisRequest {
    pub fn series_ids(&self) -> Vec<String> {
        self.series.ids().to_vec()
    }

    /// Refuses a request that these series cannot answer.
    pub fn check(&self, inputs: &Inputs) -> Result<()> {
        let data = self.subject(inputs)?.data;
        let rows = if data.season > 1 { data.targets.len() * data.length() } else { 0 };
        check_range("series × periods", rows, 0, MAX_DECOMPOSITION_ROWS)
    }

    fn differencing(&self) -> (usize, usize) {
        (self.differences.unwrap_or(0), self.seasonal_differences.unwrap_or(0))
    }

    fn selection(&self) -> Selection<'_> {
        Selection {
            ids: self.series.ids(),
            range: Stretch { from: self.from, to: self.to },
            exclude: &self.exclude,
            frequency: self.frequency,
            aggregate: self.aggregate,
            takes_incomplete: false,
        }
    }

    fn subject(&self, inputs: &Inputs) -> Result<Subject> {
        let (ordinary, seasonal) = self.differencing();
        let selection = self.selection();
        let ids = selection.ids;
        self.series.check().and(selection.check())?;
        check_range("differences", ordinary, 0, 2).and(check_range("seasonal_differences", seasonal, 0, 2))?;
        let history = History::load(selection, inputs)?;
        let season = self.season_length.unwrap_or(history.start.frequency().season_length());
        check_range("season_length", season, 1, 366)?;
        let data = Data::new(history.usable_targets(), history.start, season, history.kinds[0]);
        let transform = settle_transform(
            self.transform,
            &data.targets.iter().map(|target| &target.values[..]).collect::<Vec<_>>(),
            season,
        );
        let scaled = data.transformed(transform)?;
        let differencing = LagPolynomial::differencing(ordinary, seasonal, season);
        data.require(differencing.degree() + 4, "an analysis")?;
        let differenced: Vec<Vec<f64>> = scaled
            .targets
            .iter()
            .map(|target| differencing.apply(&target.values).split_off(differencing.degree()))
            .collect();
        let fewest = differenced.iter().map(|values| moments::count(values)).min().unwrap_or(0);
        if fewest < 4 {
            return Err(Error::new(
                "too_few_values",
                format!("an analysis needs at least 4 values and differencing leaves {fewest}; difference less"),
            ));
        }
        let affordable = MAX_CORRELOGRAM_ROWS / (ids.len() * ids.len());
        let max_lag = self.max_lag.unwrap_or((2 * season).clamp(12, MAX_LAG).min(fewest / 2).min(affordable));
        check_range("max_lag", max_lag, 1, MAX_LAG.min(affordable))?;
        if max_lag >= fewest {
            return Err(Error::new(
                "too_few_values",
                format!("max_lag {max_lag} needs at least {} values and there are {fewest}; lower it", max_lag + 1),
            ));
        }
        Ok(Subject { data, transform, differenced, max_lag, warnings: history.warnings })
    }
}

fn summary_row(id: &str, values: &[f64]) -> SummaryRow {
    let ((min, max), (skewness, kurtosis)) = (moments::range(values), moments::shape(values));
    SummaryRow {
        series: id.into(),
        count: moments::count(values),
        sum: moments::observed(values).sum(),
        mean: moments::mean(values),
        min,
        max,
        std_dev: defined(moments::variance(values).sqrt()),
        skewness: defined(skewness),
        kurtosis: defined(kurtosis),
    }
}

pub fn analyse(request: &AnalysisRequest, inputs: &Inputs, control: &Control) -> Result<AnalysisResult> {
    let Subject { data, transform, differenced, max_lag, mut warnings } = request.subject(inputs)?;
    let ids = request.series.ids();
    let mut diagnostics = Vec::new();
    let mut structures = Vec::new();
    for (target, values) in data.targets.iter().zip(&differenced) {
        control.check()?;
        let tests = [
            adf(values),
            kpss(values),
            ljung_box(values, data.season, 0),
            jarque_bera(values),
            kolmogorov_smirnov(values),
            arch_lm(values),
        ];
        diagnostics.extend(tests.map(|row| row.of(&target.id, "series")));
        structures.push(Structure::of(target, &data, transform));
        if moments::is_constant(values) {
            warnings.push(
                Warning::new(
                    Code::ConstantSeries,
                    format!("{} never changes, so its correlations and tests are undefined.", target.id),
                )
                .about(&target.id),
            );
        }
    }
    let criteria = panel::order_criteria(&differenced, max_lag.min(24), control)?;
    let best = panel::least_order(&criteria, 0);
    let name = if let [only] = ids { only } else { "(all)" };
    let orders = criteria.iter().enumerate().map(|(order, aic)| OrderRow {
        series: name.into(),
        order,
        aic: defined(*aic),
        best: best == Some(order),
    });

    let given = request
        .differences
        .or(request.seasonal_differences)
        .map(|_| (request.differencing().0, request.differencing().1.min(1)));
    let (mut model, shocks) = suggested_model(&data, &structures, given, best.unwrap_or(1));
    model["season_length"] = request.season_length.into();
    let suggestion = json!({
        "series": request.series, "model": model, "from": request.from, "to": request.to, "transform": request.transform,
        "exclude": ([request.exclude.clone(), shocks].concat()), "frequency": request.frequency, "aggregate": request.aggregate,
    });
    Ok(AnalysisResult {
        data: data_rows(&data, request.selection(), inputs)?,
        summary: ids.iter().zip(&differenced).map(|(id, values)| summary_row(id, values)).collect(),
        correlogram: correlogram::correlogram(ids, &differenced, max_lag, control)?,
        correlations: correlogram::correlations(ids, &differenced, control)?,
        diagnostics,
        order_selection: orders.collect(),
        order_grid: if ids.len() > 1 { order_grid(&differenced, control)? } else { Vec::new() },
        breaks: structures.iter().flat_map(|structure| structure.breaks.clone()).collect(),
        decomposition: structures.into_iter().flat_map(|structure| structure.decomposition).collect(),
        suggestion: serde_json::from_value(suggestion)
            .map_err(|error| Error::failed(format!("no fit can be suggested: {error}")))?,
        warnings,
    })
}
