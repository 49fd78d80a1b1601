//! A stored series as a regressor: its values, what stands in for those that it lacks, and what-ifs.

use serde::{Deserialize, Serialize};

use super::{
    history::on_grid,
    regressor::{Future, FutureRule, RegressorSpec, WhatIf},
    regressor_values::{Built, FutureValues, Grid},
    request::{MAX_HORIZON, settle_transform},
    source,
};
use crate::{
    models::{
        Code, Data, Error, Marginal, Model, ModelSpec, Probability, Regressor, Result, RunSpec, Scaled, Spread, Target,
        Warning, check_range, listing,
    },
    numeric::Control,
    series::{Period, Series},
    stats::transform::Power,
};

/// The model that forecast a regressor. A saved fit keeps it, so that a later `auto` leaves its numbers alone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OwnModel {
    /// The index of the regressor's first period, at which the model's run must start.
    start: i64,
    model: Scaled,
}

pub struct StoredRegressor<'a> {
    grid: &'a Grid<'a>,
    spec: &'a RegressorSpec,
    id: &'a str,
    /// As much of it as may be read.
    series: Series,
    /// The series' period at the grid's first step, which a lag makes earlier.
    first: Period,
    /// The request's own future values, and the period after which they start.
    listed: Option<(Period, &'a [f64])>,
    /// What fills the periods that are neither stored nor listed.
    rule: Option<FutureRule>,
    what_if: Option<&'a WhatIf>,
}

impl<'a> StoredRegressor<'a> {
    pub fn load(grid: &'a Grid, spec: &'a RegressorSpec, id: &'a str) -> Result<Self> {
        let origin = grid.origin();
        let series = on_grid(grid.inputs, id, Some(grid.start.frequency()), spec.aggregate)?;
        let past = series.between(None, Some(origin)).ok_or_else(|| {
            let cause = format!("it starts at {}, after the target's last period, {origin}", series.start());
            Error::new("too_few_values", cause)
        })?;
        let rule = if let Some(Future::Rule(rule)) = spec.future { Some(rule) } else { None };
        let first = grid.start + -(spec.lag.unwrap_or(0) as i64);
        let stored = Self { grid, spec, id, series, first, listed: None, rule, what_if: None };
        Ok(match grid.future_values {
            FutureValues::Requested { listed_after, what_if } => {
                let listed = if let Some(Future::Values(values)) = &spec.future {
                    Some((listed_after, &values[..]))
                } else {
                    None
                };
                Self { listed, what_if: what_if.get(&spec.name()), ..stored }
            }
            FutureValues::ExPost => stored,
            FutureValues::ExAnte => Self { series: past, rule: rule.or(Some(FutureRule::Forecast)), ..stored },
        })
    }

    fn period(&self, step: usize) -> Period {
        self.first + step as i64
    }

    fn periods(&self, steps: &[usize]) -> String {
        listing(steps.iter().map(|step| self.period(*step)))
    }

    /// What a what-if sets outright for a period after the origin; NaN where its list has run out.
    fn set_by_what_if(&self, period: Period) -> Option<f64> {
        let ahead = usize::try_from(period - self.grid.origin() - 1).ok()?;
        match self.what_if? {
            WhatIf::Values(values) => Some(values.get(ahead).copied().unwrap_or(f64::NAN)),
            WhatIf::Value(value) => Some(*value),
            WhatIf::Change { .. } => None,
        }
    }

    /// In the series' own units. After the origin a list comes before what is stored; up to it, after.
    fn given_at(&self, period: Period) -> f64 {
        let stored = self.series.at(period);
        let listed = self.listed.map(|(after, values)| {
            usize::try_from(period - after - 1).ok().and_then(|step| values.get(step)).copied().unwrap_or(f64::NAN)
        });
        let listed = listed.filter(|_| period > self.grid.origin() || stored.is_nan());
        self.set_by_what_if(period).or(listed).unwrap_or(stored)
    }

    pub fn build(&self, needed: &[bool]) -> Result<Built> {
        let Grid { length, horizon, start, .. } = *self.grid;
        let given: Vec<f64> = (0..length + horizon).map(|step| self.given_at(self.period(step))).collect();
        let season = start.frequency().season_length();
        let frozen = self.grid.frozen.and_then(|fit| fit.transforms.regressors.get(&self.spec.name()).copied());
        let transform = frozen.unwrap_or_else(|| settle_transform(self.spec.transform, &[&given[..length]], season));
        let is_needed = |step: usize| needed.get(step).copied().unwrap_or(true);
        let refused: Vec<usize> =
            (0..given.len()).filter(|step| is_needed(*step) && !transform.allows(given[*step])).collect();
        if !refused.is_empty() {
            return Err(cannot_take(transform, &format!("its zero or negative values at {}", self.periods(&refused))));
        }

        let values =
            given.iter().map(|value| if transform.allows(*value) { transform.apply(*value) } else { f64::NAN });
        let regressor = Regressor::new(self.spec.name(), values.collect(), false);
        let mut built = Built { regressor, transform, warning: None, own_model: None };
        self.fill(&mut built)?;
        if let Some(WhatIf::Change { change_percent }) = self.what_if {
            self.change(&mut built.regressor, transform, 1.0 + change_percent / 100.0)?;
        }
        Ok(built)
    }

    /// Fills the steps that have no value by the rule, and says so.
    fn fill(&self, built: &mut Built) -> Result<()> {
        let Built { regressor, transform, warning, own_model } = built;
        let transform = *transform;
        // A rule also covers the last periods of the history, when the regressor is published later than the target.
        let is_ahead =
            |step: usize| step >= self.grid.length || (self.rule.is_some() && self.period(step) > self.series.end());
        let lacking: Vec<usize> =
            (0..regressor.values.len()).filter(|step| regressor.values[*step].is_nan() && is_ahead(*step)).collect();
        if lacking.is_empty() {
            return Ok(());
        }
        let absent = |steps: &[usize]| {
            let way_out = r#"store them, or set its future to a list that covers them, "last" or "forecast""#;
            Error::new("missing_future_values", format!("values are needed for {}; {way_out}", self.periods(steps)))
        };
        let beyond_what_if: Vec<usize> =
            lacking.iter().copied().filter(|step| self.set_by_what_if(self.period(*step)).is_some()).collect();
        if !beyond_what_if.is_empty() {
            return Err(absent(&beyond_what_if));
        }
        let rule = self.rule.ok_or_else(|| absent(&lacking))?;

        regressor.known = lacking[0];
        for &step in &lacking {
            let last = self.series.last_before(self.period(step)).ok_or_else(|| absent(&lacking))?;
            regressor.values[step] = transform.apply(last);
        }
        if let (FutureRule::Forecast, Some(control)) = (rule, self.grid.control) {
            *own_model = self.fill_by_forecast(regressor, &lacking, transform, control)?;
        }
        if lacking.iter().any(|step| !regressor.values[*step].is_finite()) {
            return Err(cannot_take(transform, "its last value"));
        }
        let how = match rule {
            FutureRule::Last => "its last value was repeated",
            FutureRule::Forecast => "it was forecast, and the intervals allow for that",
        };
        let mut message =
            format!("Regressor {} has no values for {}, so {how}.", regressor.name, self.periods(&lacking));
        if lacking[0] < self.grid.length {
            message += " Coefficients are estimated from the periods before those.";
        }
        *warning = Some(Warning::new(Code::RegressorExtended, message).about(&regressor.name));
        Ok(())
    }

    /// Overwrites those of the `lacking` steps that lie past the series' end with `auto`'s forecast of it.
    fn fill_by_forecast(
        &self,
        regressor: &mut Regressor,
        lacking: &[usize],
        transform: Power,
        control: &Control,
    ) -> Result<Option<OwnModel>> {
        let ahead = |step: usize| usize::try_from(self.period(step) - self.series.end() - 1).ok();
        let Some(horizon) = lacking.last().and_then(|step| ahead(*step)).map(|last| last + 1) else { return Ok(None) };
        check_range("the number of periods to forecast it for", horizon, 1, 2 * MAX_HORIZON)?;
        let (own_model, forecast) = self.own_forecast(horizon, control)?;
        let interval = Probability::interval(80.0);
        regressor.variances = vec![0.0; regressor.values.len()];
        for &step in lacking {
            let Some(marginal) = ahead(step).map(|ahead| &forecast[ahead]).filter(|own| transform.allows(own.point))
            else {
                continue;
            };
            let point = transform.apply(marginal.point);
            let [lower, upper] = interval.map(|probability| transform.apply(marginal.quantile(probability)));
            let reach = if lower.is_finite() { 0.5 * (upper - lower) } else { upper - point };
            regressor.values[step] = point;
            regressor.variances[step] = (reach / interval[1].score).powi(2);
        }
        Ok(Some(own_model))
    }

    fn own_forecast(&self, horizon: usize, control: &Control) -> Result<(OwnModel, Vec<Marginal>)> {
        let targets = vec![Target { id: self.id.into(), values: self.series.values().to_vec(), location: None }];
        let season = self.series.frequency().season_length();
        let data = Data::new(targets, self.series.start(), season, source(self.grid.inputs, self.id)?.kind);
        let start = self.series.start().index();
        let saved = self.grid.frozen.and_then(|fit| fit.transforms.own_models.get(&self.spec.name()));
        let model = match saved.filter(|saved| saved.start == start) {
            Some(saved) => saved.model.clone(),
            None if self.grid.frozen.is_some_and(|fit| fit.format == 1) => Scaled::auto_of_release_1(&data, control)?,
            None => Scaled::estimate(&ModelSpec::default(), &data, Power::None, control)?.model,
        };
        let forecast = model.run(&data, &RunSpec::new(horizon, Spread::Margins), control)?.remove(0).forecast.steps;
        Ok((OwnModel { start, model }, forecast))
    }

    /// Multiplies the values after the origin, in the series' own units. They stay as uncertain as they were.
    fn change(&self, regressor: &mut Regressor, transform: Power, factor: f64) -> Result<()> {
        let after_origin = (0..regressor.values.len()).filter(|step| self.period(*step) > self.grid.origin());
        for step in after_origin.filter(|_| factor != 1.0) {
            let changed = transform.invert(regressor.values[step]) * factor;
            if !transform.allows(changed) {
                return Err(cannot_take(transform, "the values that change_percent gives"));
            }
            regressor.values[step] = transform.apply(changed);
        }
        Ok(())
    }
}

fn cannot_take(transform: Power, what: &str) -> Error {
    Error::new("non_positive_values", format!("transform {transform} cannot take {what}; use cube_root or none"))
}
