//! A regressor's values on the target's grid, for the history and the horizon.

use std::collections::BTreeMap;

use super::{
    Inputs,
    history::on_grid,
    regressor::{Future, FutureRule, RegressorSpec},
    request::settle_transform,
    source,
};
use crate::{
    models::{Data, Detail, Error, Model, ModelSpec, Outlook, Regressor, Result, Scaled, Target, Warning, listing},
    numeric::Control,
    series::{Period, Series, events},
    stats::transform::Power,
};

/// Where a series regressor's values after the forecast origin come from.
#[derive(Clone, Copy)]
pub enum Knowledge<'a> {
    /// As the request says. Its lists of future values start after `listed_after`; a what-if's, after the origin.
    Requested { listed_after: Period, what_if: &'a BTreeMap<String, Vec<f64>> },
    /// What was later stored, as in a holdout.
    Hindsight,
    /// Nothing stored for after the origin may be read, as in a backtest.
    Blind,
}

pub struct Grid<'a> {
    pub inputs: &'a Inputs,
    pub start: Period,
    /// The length of the history.
    pub length: usize,
    pub horizon: usize,
    pub knowledge: Knowledge<'a>,
    /// `None` for a quick check, in which the last value stands in for a regressor's own forecast.
    pub control: Option<&'a Control>,
}

pub struct Built {
    pub regressor: Regressor,
    pub transform: Power,
    pub warning: Option<Warning>,
}

impl Grid<'_> {
    fn origin(&self) -> Period {
        self.start + (self.length as i64 - 1)
    }

    /// `needed` marks the history's steps at which the target is observed. `frozen` is a saved fit's transform.
    pub fn build(&self, spec: &RegressorSpec, needed: &[bool], frozen: Option<Power>) -> Result<Built> {
        let (name, total) = (spec.name(), self.length + self.horizon);
        if let Some(id) = &spec.series {
            return self.stored(spec, id, needed, frozen).map_err(|error| error.within(format!("regressor {name}")));
        }
        let mut values = vec![0.0; total];
        match (spec.switched_on(), &spec.dates, spec.built_in_event()) {
            (Some(stretch), ..) => values[stretch.steps(self.start, total)].fill(1.0),
            (None, dates, event) => {
                let usual = event.map_or((0, 0), events::Event::usual_window);
                let window = (spec.before.unwrap_or(usual.0), spec.after.unwrap_or(usual.1));
                let end = self.origin() + self.horizon as i64;
                if dates.is_none() && !events::covers(self.start..=end) {
                    let known = format!("{name} is built in for {} to {}", events::FIRST_YEAR, events::LAST_YEAR);
                    return Err(Error::invalid(format!(
                        "{known}, and {} to {end} is needed; narrow the range or give dates",
                        self.start
                    )));
                }
                let built_in = || event.iter().flat_map(|event| event.dates()).map(|date| date.date).collect();
                values = events::shares(dates.clone().unwrap_or_else(built_in), window, self.start, total);
            }
        }
        Ok(Built {
            regressor: Regressor { name, values, variances: Vec::new() },
            transform: Power::None,
            warning: None,
        })
    }

    fn stored(&self, spec: &RegressorSpec, id: &str, needed: &[bool], frozen: Option<Power>) -> Result<Built> {
        let (name, origin, frequency) = (spec.name(), self.origin(), self.start.frequency());
        let mut series = on_grid(self.inputs, id, Some(frequency), spec.aggregate)?;
        let past = series.between(None, Some(origin));
        let past = past.ok_or_else(|| {
            Error::new(
                "too_few_values",
                format!("it starts at {}, after the target's last period, {origin}", series.start()),
            )
        })?;
        let (mut rule, mut listed) = (None, None);
        match &spec.future {
            Some(Future::Rule(given)) => rule = Some(*given),
            Some(Future::Values(values)) => listed = Some(values),
            None => {}
        }
        let mut listed_after = origin;
        match self.knowledge {
            Knowledge::Requested { what_if, .. } if what_if.contains_key(&name) => {
                (listed, rule) = (what_if.get(&name), None)
            }
            Knowledge::Requested { listed_after: period, .. } => listed_after = period,
            Knowledge::Hindsight => listed = None,
            Knowledge::Blind => (series, listed, rule) = (past.clone(), None, rule.or(Some(FutureRule::Forecast))),
        }
        let first = self.start + -(spec.lag.unwrap_or(0) as i64);
        let at = |period: Period| {
            let from_list = listed.map(|values| {
                *usize::try_from(period - listed_after - 1).ok().and_then(|step| values.get(step)).unwrap_or(&f64::NAN)
            });
            let stored = series.at(period);
            from_list.filter(|_| period > origin || stored.is_nan()).unwrap_or(stored)
        };
        let mut values: Vec<f64> = (0..(self.length + self.horizon) as i64).map(|step| at(first + step)).collect();
        let is_needed = |step: &usize| needed.get(*step).copied().unwrap_or(true);
        let periods = |steps: &[usize]| listing(steps.iter().map(|step| first + *step as i64));

        let transform = frozen
            .unwrap_or_else(|| settle_transform(spec.transform, &[&values[..self.length]], frequency.season_length()));
        let refused: Vec<usize> =
            (0..values.len()).filter(|step| is_needed(step) && !transform.allows(values[*step])).collect();
        if !refused.is_empty() {
            let detail = format!(
                "transform {transform} cannot take its zero or negative values at {}; use cube_root or none",
                periods(&refused)
            );
            return Err(Error::new("non_positive_values", detail));
        }
        values
            .iter_mut()
            .for_each(|value| *value = if transform.allows(*value) { transform.apply(*value) } else { f64::NAN });

        // A rule also covers the last periods of the history, when the regressor is published later than the target.
        let is_ahead = |step: usize| step >= self.length || (rule.is_some() && first + step as i64 > series.end());
        let lacking: Vec<usize> = (0..values.len()).filter(|step| values[*step].is_nan() && is_ahead(*step)).collect();
        let mut regressor = Regressor { name, values, variances: Vec::new() };
        if lacking.is_empty() {
            return Ok(Built { regressor, transform, warning: None });
        }
        let way_out = r#"store them, or set its future to a list that covers them, "last" or "forecast""#;
        let absent =
            || Error::new("missing_future_values", format!("values are needed for {}; {way_out}", periods(&lacking)));
        let rule = rule.ok_or_else(absent)?;
        for &step in &lacking {
            let known = (series.start() - first..step as i64).rev().map(|step| series.at(first + step));
            regressor.values[step] =
                transform.apply(known.into_iter().find(|value| !value.is_nan()).ok_or_else(absent)?);
        }
        if let (FutureRule::Forecast, Some(control)) = (rule, self.control) {
            self.extend_by_forecast(&mut regressor, &series, id, (first, transform), control)?;
        }
        if lacking.iter().any(|step| !regressor.values[*step].is_finite()) {
            return Err(Error::new(
                "non_positive_values",
                format!("transform {transform} cannot take its last value; use cube_root or none"),
            ));
        }
        let how = if rule == FutureRule::Last {
            "its last value was repeated"
        } else {
            "it was forecast, and the intervals allow for that"
        };
        let message = format!("Regressor {} has no values for {}, so {how}.", regressor.name, periods(&lacking));
        Ok(Built { regressor, transform, warning: Some(Warning::new("regressor_extended", message)) })
    }

    /// Overwrites the steps past the stored series' end with `auto`'s forecast of it.
    fn extend_by_forecast(
        &self,
        regressor: &mut Regressor,
        series: &Series,
        id: &str,
        (first, transform): (Period, Power),
        control: &Control,
    ) -> Result<()> {
        let ahead = first + (regressor.values.len() as i64 - 1) - series.end();
        let Ok(horizon @ 1..) = usize::try_from(ahead) else { return Ok(()) };
        crate::models::check_range(
            "the number of periods to forecast it for",
            horizon,
            1,
            2 * super::request::MAX_HORIZON,
        )?;
        let targets = vec![Target { id: id.into(), values: series.values().to_vec(), location: None }];
        let data =
            Data::new(targets, series.start(), series.frequency().season_length(), source(self.inputs, id)?.kind);
        let outlook = Outlook::new(horizon, &[80.0], Detail::Forecast);
        let forecast = Scaled::estimate(&ModelSpec::default(), &data, Power::None, control)?
            .model
            .run(&data, &outlook, control)?
            .remove(0)
            .forecast;
        regressor.variances = vec![0.0; regressor.values.len()];
        let slots = regressor.values.iter_mut().zip(&mut regressor.variances).rev();
        for ((value, variance), step) in
            slots.zip(forecast.iter().rev()).filter(|(_, step)| transform.allows(step.point))
        {
            let [lower, point, upper] =
                [step.bounds[0].0, step.point, step.bounds[0].1].map(|value| transform.apply(value));
            let reach = if lower.is_finite() { 0.5 * (upper - lower) } else { upper - point };
            (*value, *variance) = (point, (reach / outlook.quantiles[0]).powi(2));
        }
        Ok(())
    }
}
