//! Regression effects, taken out before the members see the series and put back on their forecast.

use serde::{Deserialize, Serialize};

use crate::{
    models::{Data, Effect, Marginal, Result, Run, attempt, auto::Regression, splice::Splice},
    numeric::Control,
    series::{
        Frequency, Kind, calendar,
        events::{self, Event},
    },
    stats::{
        moments::{self, paired},
        transform::Power,
    },
};

/// A holiday's effect is estimated, and differs from year to year: its deviation is taken as this share of its size.
const CALENDAR_VARIATION: f64 = 0.4;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Term {
    Regressor(usize),
    /// With the window's days before and after.
    Event(Event, u16, u16),
    Weekends,
    LeapDay,
}

impl Term {
    fn name(self, data: &Data) -> &str {
        match self {
            Self::Regressor(index) => &data.regressors[index].name,
            Self::Event(event, ..) => event.name(),
            Self::Weekends => "weekend_days",
            Self::LeapDay => "leap_day",
        }
    }

    fn values(self, data: &Data, length: usize) -> Vec<f64> {
        match self {
            Self::Regressor(index) => data.regressors[index].values[..length].to_vec(),
            Self::Event(event, before, after) => {
                events::shares(event.dates_of_release_1(), (before, after), data.start, length)
            }
            Self::Weekends => calendar::spare_weekend_days(data.start, length),
            Self::LeapDay => calendar::spare_leap_days(data.start, length),
        }
    }

    /// The value at which the term adds nothing to the forecast's components.
    fn neutral(self, data: &Data) -> f64 {
        if let Self::Regressor(index) = self { data.regressors[index].neutral(data.length()) } else { 0.0 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Effects {
    /// The scale on which effects add.
    scale: Power,
    /// Each term, its coefficient, and the value at which it has no effect.
    terms: Vec<(Term, f64, f64)>,
}

impl Effects {
    /// The holidays that monthly arrivals clearly show. `season` is 1 when the series shows none.
    pub fn of_calendar(data: &Data, splice: &Splice, season: usize, control: &Control) -> Result<Self> {
        let mut effects = Self { scale: Power::Log, terms: Vec::new() };
        let values = splice.cut(data.values());
        let is_monthly_arrivals = data.kind == Kind::Arrivals && data.start.frequency() == Frequency::Monthly;
        if !is_monthly_arrivals || moments::count(&values) < 48 || !moments::is_positive(&values) {
            return Ok(effects);
        }
        let end = data.start + data.length() as i64;
        let events = Event::ALL.into_iter().filter(|_| events::covers(end + -48..=end + 60));
        let events = events.map(|event| Term::Event(event, event.usual_window().0, event.usual_window().1));
        let terms: Vec<Term> = events.chain([Term::Weekends, Term::LeapDay]).collect();
        let columns: Vec<Vec<f64>> =
            terms.iter().map(|term| splice.follow(&term.values(data, data.length()))).collect();
        let regression = Regression { values: &values, columns: &columns, forced: 0, season, control };
        if let Ok(found) = attempt(regression.solve(Power::Log))? {
            for (slot, index) in
                found.chosen.into_iter().enumerate().filter(|(slot, _)| found.fit.std_errors[*slot].is_finite())
            {
                effects.terms.push((terms[index], found.fit.coefficients[slot], moments::mean(&columns[index])));
            }
        }
        Ok(effects)
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// The summed effect at each of `length` steps.
    pub fn path(&self, data: &Data, length: usize) -> Vec<f64> {
        self.terms.iter().fold(vec![0.0; length], |sum, (term, coefficient, centre)| {
            paired(&sum, &term.values(data, length), |sum, value| sum + coefficient * (value - centre))
        })
    }

    pub fn remove(&self, values: &[f64], path: &[f64]) -> Vec<f64> {
        paired(values, path, |value, effect| self.scale.shift(value, -effect))
    }

    /// Puts the effects back, and widens the bounds for holidays and for regressors that are themselves forecasts.
    pub fn restore(&self, mut run: Run, path: &[f64], data: &Data) -> Run {
        if self.is_empty() {
            return run;
        }
        let scale = self.scale;
        let length = data.length();
        let columns: Vec<Vec<f64>> = self.terms.iter().map(|term| term.0.values(data, path.len())).collect();
        let deviation_at = |t: usize| {
            let variances = self.terms.iter().zip(&columns).map(|((term, coefficient, _), column)| match term {
                Term::Regressor(index) => coefficient * coefficient * data.regressors[*index].variance_at(t),
                _ => (CALENDAR_VARIATION * coefficient * column[t]).powi(2),
            });
            variances.sum::<f64>().sqrt()
        };
        run.one_step = paired(&run.one_step, path, |fit, effect| scale.shift(fit, effect));
        let variances: Vec<f64> = (length..path.len()).map(|t| deviation_at(t).powi(2)).collect();
        run.forecast = run
            .forecast
            .with_uncertain_effects(scale, &variances)
            .map(|ahead, step| restored(step, scale, path[length + ahead], deviation_at(length + ahead)));

        let named = self.terms.iter().zip(&columns).map(|((term, coefficient, _), column)| {
            let neutral = term.neutral(data);
            Effect::new(term.name(data), column[length..].iter().map(|x| coefficient * (x - neutral)).collect())
        });
        run.effects.extend(Effect::in_own_units(named.collect(), &run.forecast.points(), scale));
        run
    }
}

/// `deviation` is the effect's own.
fn restored(step: Marginal, scale: Power, effect: f64, deviation: f64) -> Marginal {
    let point = scale.shift(step.point, effect);
    let mean = scale.shift(step.mean, effect);
    let volatility = step.volatility;
    let mut restored = Marginal::with_moments(point, mean, step.deviation, move |probability| {
        let bound = scale.shift(step.quantile(probability), effect);
        let unsure = scale.shift(point, probability.score * deviation) - point;
        if deviation > 0.0 { point + (bound - point).hypot(unsure).copysign(probability.score) } else { bound }
    });
    restored.volatility = volatility;
    restored
}
