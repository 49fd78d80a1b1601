//! Regression effects, taken out before the members see the series and put back on their forecast: the caller's
//! regressors, and for arrivals whichever moving holidays the data clearly shows.

use serde::{Deserialize, Serialize};

use super::splice::Splice;
use crate::{
    models::{
        Data, Fixed, Parameter, Result, Run, Step, Warning,
        arima::{Differenced, Orders},
        attempt,
    },
    numeric::{
        Control,
        regression::{Basis, LinearFit, dot, least_squares},
    },
    series::{
        Frequency, Kind, Period,
        events::{self, Event},
    },
    stats::{
        moments::{self, mapped, paired},
        transform::Power,
    },
};

/// The t statistic that a calendar effect needs; at 2, chance alone would give one to a third of all series.
const CLEAR: f64 = 3.0;
/// A holiday's effect is estimated, and differs from year to year: its deviation is taken as this share of its size.
const CALENDAR_VARIATION: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Term {
    Regressor(usize),
    /// With the window's days before and after.
    Event(Event, u16, u16),
    /// Saturdays and Sundays beyond two in seven days.
    Weekends,
    /// February 29, beyond its usual quarter of a day.
    LeapDay,
}

impl Term {
    fn name(self, data: &Data) -> String {
        match self {
            Self::Regressor(index) => data.regressors[index].name.clone(),
            Self::Event(event, ..) => format!("calendar.{}", event.name()),
            Self::Weekends => "calendar.weekend_days".into(),
            Self::LeapDay => "calendar.leap_day".into(),
        }
    }

    fn values(self, data: &Data, length: usize) -> Vec<f64> {
        let by_days = |count: fn(Period, Period) -> f64| {
            let periods = (0..length as i64).map(|t| data.start + t);
            periods.map(|period| count(period.first_on(Frequency::Daily), period.last_on(Frequency::Daily))).collect()
        };
        match self {
            Self::Regressor(index) => data.regressors[index].values[..length].to_vec(),
            Self::Event(event, before, after) => {
                events::shares(event.dates().iter().map(|date| date.date), (before, after), data.start, length)
            }
            Self::Weekends => by_days(|first, last| {
                let spare = (last - first + 1) % 7;
                (0..spare).filter(|day| (first + *day).is_weekend()).count() as f64 - spare as f64 * 2.0 / 7.0
            }),
            Self::LeapDay => by_days(|first, last| if last - first < 29 { (last - first) as f64 - 27.25 } else { 0.0 }),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Effects {
    /// The scale on which effects add.
    scale: Power,
    /// Each term, its coefficient, and the value at which it has no effect.
    terms: Vec<(Term, f64, f64)>,
}

#[derive(Default)]
pub struct FoundEffects {
    pub effects: Effects,
    pub parameters: Vec<Parameter>,
    pub warnings: Vec<Warning>,
}

fn calendar_terms(data: &Data, observed: usize) -> Vec<Term> {
    if data.kind != Kind::Arrivals || data.start.frequency() != Frequency::Monthly || data.season != 12 || observed < 48
    {
        return Vec::new();
    }
    let recent = data.start + (data.length() as i64 - 48)..=data.start + (data.length() as i64 + 60);
    let is_new = |event: &Event| !data.regressors.iter().any(|regressor| regressor.name == event.name());
    let events = Event::ALL.into_iter().filter(|event| events::covers(recent.clone()) && is_new(event));
    let events = events.map(|event| Term::Event(event, event.usual_window().0, event.usual_window().1));
    events.chain([Term::Weekends, Term::LeapDay]).collect()
}

/// Regression with airline-model errors, or without a season with a local level and a drift.
struct Regression<'a> {
    /// The spliced series.
    values: &'a [f64],
    /// Each candidate's spliced column. The first `forced` stay in whatever their significance.
    columns: &'a [Vec<f64>],
    forced: usize,
    season: usize,
    control: &'a Control,
}

impl Regression<'_> {
    /// Iterated GLS. Returns the chosen columns and their fit, whose last coefficient is the drift.
    fn solve(&self, scale: Power) -> Result<(Vec<usize>, LinearFit)> {
        let seasonal = usize::from(self.season > 1);
        let (orders, fixed) = (Orders([0, 1, 0, seasonal]), Fixed::default());
        let target = mapped(self.values, |value| scale.apply(value));
        let drift = (0..target.len()).map(|t| (t * (1 - seasonal)) as f64).collect();
        let all: Vec<Vec<f64>> = self.columns.iter().cloned().chain([drift, target.clone()]).collect();
        let (mut rest, mut start, mut rounds) = (target.clone(), vec![0.4; orders.total()], 0);
        loop {
            let problem =
                Differenced::new(&rest, Vec::new(), (1, seasonal), self.season, orders, &fixed, self.control)?;
            let errors = problem.estimate(orders, &start, 0.01)?;
            let mut white = problem.whitened_by(&errors, &all);
            let white_target = white.pop().unwrap_or_default();
            // What whitening leaves of a column that differencing removes is rounding.
            let removed = white
                .iter_mut()
                .zip(&all)
                .filter(|(white, column)| moments::mean_square(white).sqrt() < 1e-10 * moments::unit(column));
            removed.for_each(|(white, _)| white.fill(0.0));
            let chosen = self.choose(&white, &white_target, problem.observations());
            let used = || chosen.iter().copied().chain([self.columns.len()]);
            let mut fit = least_squares(used().map(|index| white[index].clone()), white_target);
            // Gaps and the diffuse start are rows of zeros, which are no observations.
            let real = problem.observations().saturating_sub(fit.residuals.len() - fit.degrees_of_freedom);
            fit.std_errors =
                mapped(&fit.std_errors, |error| error * (fit.degrees_of_freedom as f64 / real as f64).sqrt());
            rounds += 1;
            if chosen.is_empty() || rounds == 3 {
                return Ok((chosen, fit));
            }
            rest = used()
                .zip(&fit.coefficients)
                .fold(target.clone(), |rest, (index, beta)| paired(&rest, &all[index], |value, x| value - beta * x));
            start = errors.point;
        }
    }

    /// Forward selection, strongest first.
    fn choose(&self, white: &[Vec<f64>], target: &[f64], observations: usize) -> Vec<usize> {
        let (mut chosen, mut basis, mut rest): (Vec<usize>, _, _) =
            ((0..self.forced).collect(), Basis::default(), target.to_vec());
        chosen.iter().chain([&self.columns.len()]).for_each(|index| _ = basis.push(white[*index].clone()));
        loop {
            basis.remove_from(&mut rest);
            let gains = (0..self.columns.len()).filter(|index| !chosen.contains(index)).map(|index| {
                let mut column = white[index].clone();
                basis.remove_from(&mut column);
                (dot(&column, &rest).powi(2) / dot(&column, &column), index)
            });
            let is_clear = |gain: f64| {
                gain * (observations as f64 - chosen.len() as f64 - 3.0)
                    > CLEAR * CLEAR * (dot(&rest, &rest) - gain).max(1e-12)
            };
            match gains.filter(|(gain, _)| is_clear(*gain)).max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, index)) if basis.push(white[index].clone()) => chosen.push(index),
                _ => return chosen,
            }
        }
    }

    /// The mean size of the one-step errors on the original scale, to first order.
    fn error_size(&self, fit: &LinearFit, scale: Power) -> f64 {
        let pairs = fit.residuals.iter().rev().zip(self.values.iter().rev());
        moments::average(
            pairs.map(|(error, value)| error.abs() * if scale == Power::Log { *value } else { 1.0 + 0.0 * value }),
        )
    }
}

impl Effects {
    /// `season` is 1 when the series shows none.
    pub fn find(
        data: &Data,
        splice: &Splice,
        season: usize,
        transform: Power,
        control: &Control,
    ) -> Result<FoundEffects> {
        let values = splice.cut(data.values());
        let (forced, observed, is_positive) =
            (data.regressors.len(), moments::count(&values), moments::is_positive(&values));
        let mut terms: Vec<Term> = (0..forced).map(Term::Regressor).collect();
        terms.extend(if is_positive { calendar_terms(data, observed) } else { Vec::new() });
        if terms.is_empty() {
            return Ok(FoundEffects::default());
        }
        let columns: Vec<Vec<f64>> =
            terms.iter().map(|term| splice.follow(&term.values(data, data.length()))).collect();
        let season = if observed < 2 * season + forced + 3 { 1 } else { season };
        let regression = Regression { values: &values, columns: &columns, forced, season, control };
        let scales = match transform {
            Power::None if is_positive => &[Power::Log, Power::None][..1 + forced.min(1)],
            _ => &[transform],
        };
        let mut fits = Vec::new();
        for &scale in scales.iter().filter(|_| observed >= forced + 6) {
            fits.extend(
                attempt(regression.solve(scale))?
                    .map(|(chosen, fit)| (regression.error_size(&fit, scale), scale, chosen, fit)),
            );
        }
        let mut found = FoundEffects::default();
        if let Some((_, scale, chosen, fit)) = fits.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
            found.effects.scale = scale;
            for (slot, index) in chosen.into_iter().enumerate().filter(|(slot, _)| fit.std_errors[*slot].is_finite()) {
                found.effects.terms.push((terms[index], fit.coefficients[slot], moments::mean(&columns[index])));
                found.parameters.push(Parameter::tested(
                    terms[index].name(data),
                    fit.coefficients[slot],
                    fit.std_errors[slot],
                ));
            }
        }
        for unused in terms[..forced].iter().filter(|term| !found.effects.terms.iter().any(|used| used.0 == **term)) {
            let reason = "there are too few values, or outside the shocks it cannot be told from trend and season";
            found.warnings.push(Warning::new(
                "regressor_dropped",
                format!("Regressor {} was left out: {reason}.", unused.name(data)),
            ));
        }
        Ok(found)
    }

    pub fn scale(&self) -> Option<Power> {
        (!self.terms.is_empty()).then_some(self.scale)
    }

    /// The summed effect at each of `length` steps.
    pub fn path(&self, data: &Data, length: usize) -> Vec<f64> {
        self.terms.iter().fold(vec![0.0; length], |sum, (term, coefficient, centre)| {
            paired(&sum, &term.values(data, length), |sum, value| sum + coefficient * (value - centre))
        })
    }

    fn shift(&self, value: f64, effect: f64) -> f64 {
        match self.scale {
            _ if effect == 0.0 => value,
            Power::Log => value * effect.exp(),
            scale if scale.allows(value) => scale.invert(scale.apply(value) + effect),
            _ => value,
        }
    }

    pub fn remove(&self, values: &[f64], path: &[f64]) -> Vec<f64> {
        paired(values, path, |value, effect| self.shift(value, -effect))
    }

    /// Puts the effects back, and widens the bounds for holidays and for regressors that are themselves forecasts.
    pub fn restore(&self, run: &mut Run, path: &[f64], data: &Data, quantiles: &[f64]) {
        run.one_step = paired(&run.one_step, path, |fit, effect| self.shift(fit, effect));
        let columns: Vec<Vec<f64>> = self.terms.iter().map(|term| term.0.values(data, path.len())).collect();
        for (step, t) in run.forecast.iter_mut().zip(data.length()..) {
            let mut shifted: Step = step.clone().mapped(|value| self.shift(value, path[t]));
            let variances = self.terms.iter().zip(&columns).map(|((term, coefficient, _), column)| match term {
                Term::Regressor(index) => coefficient * coefficient * data.regressors[*index].variance_at(t),
                _ => (CALENDAR_VARIATION * coefficient * column[t]).powi(2),
            });
            let (point, deviation) = (shifted.point, variances.sum::<f64>().sqrt());
            for (bounds, z) in shifted.bounds.iter_mut().zip(quantiles).filter(|_| deviation > 0.0) {
                let reach = |bound: f64, z: f64| (bound - point).hypot(self.shift(point, z * deviation) - point);
                *bounds = (point - reach(bounds.0, -z), point + reach(bounds.1, *z));
            }
            *step = shifted;
        }
    }
}
