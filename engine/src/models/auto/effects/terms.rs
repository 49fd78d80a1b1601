//! The regression layer: effect[t] = Σ β·(x[t] - the value at which x is neutral).

use serde::{Deserialize, Serialize};

use super::regression::Regression;
use crate::{
    models::{
        Code, Data, Effect, Parameter, Result, Warning, attempt,
        auto::{
            layer::Layer,
            screened::{Screened, with_closed_filled},
        },
        coefficient_error::CoefficientError,
    },
    numeric::Control,
    series::{
        Frequency, Kind, calendar,
        events::{self, Event, SavedDays},
    },
    stats::{moments, season, transform::Power},
};

/// A holiday is tried once it has come round four times.
const FEWEST_MONTHS: usize = 48;
/// The built-in calendar must reach this far past the data, for the horizons that people ask for.
const MONTHS_AHEAD: i64 = 60;
/// The values that the errors' own model uses up, besides one for each regressor.
const SPARE_VALUES: usize = 6;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Term {
    Regressor(usize),
    Event {
        event: Event,
        /// The days before and after.
        window: (u16, u16),
        days: SavedDays,
    },
    Weekends,
    LeapDay,
}

impl Term {
    fn name<'a>(&self, data: &'a Data) -> &'a str {
        match self {
            Self::Regressor(index) => &data.regressors[*index].name,
            Self::Event { event, .. } => event.name(),
            Self::Weekends => "weekend_days",
            Self::LeapDay => "leap_day",
        }
    }

    /// x less its neutral value, for `length` steps. `fitted` is the length of the history that was fitted.
    fn values(&self, data: &Data, fitted: usize, length: usize) -> Vec<f64> {
        match self {
            Self::Regressor(index) => {
                let regressor = &data.regressors[*index];
                let neutral = regressor.neutral(fitted.min(data.length()));
                moments::mapped(&regressor.values[..length], |value| value - neutral)
            }
            Self::Event { window, days, .. } => events::shares(days.iter(), *window, data.start, length),
            Self::Weekends => calendar::spare_weekend_days(data.start, length),
            Self::LeapDay => calendar::spare_leap_days(data.start, length),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct FittedTerm {
    term: Term,
    coefficient: f64,
    std_error: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Terms {
    /// The scale on which effects add.
    pub scale: Power,
    /// The length of the history that was fitted.
    fitted: usize,
    terms: Vec<FittedTerm>,
    /// Of the caller's regressors, which are the first terms.
    #[serde(default, skip_serializing_if = "CoefficientError::is_empty")]
    error: CoefficientError,
}

/// What is tried without being asked for.
fn calendar_terms(data: &Data, values: &[f64]) -> Vec<Term> {
    let is_monthly = data.start.frequency() == Frequency::Monthly && data.season == 12;
    if data.kind != Kind::Arrivals
        || !is_monthly
        || moments::count(values) < FEWEST_MONTHS
        || !moments::is_positive(values)
    {
        return Vec::new();
    }
    let end = data.start + data.length() as i64;
    let is_covered = events::covers(end + -(FEWEST_MONTHS as i64)..=end + MONTHS_AHEAD);
    let is_new = |event: &Event| !data.regressors.iter().any(|regressor| regressor.name == event.name());
    let events = Event::ALL.into_iter().filter(|event| is_covered && is_new(event));
    let events =
        events.map(|event| Term::Event { event, window: event.usual_window(), days: event.saved_from(data.start) });
    events.chain([Term::Weekends, Term::LeapDay]).collect()
}

impl Terms {
    /// `values` are the open ones, without the outliers.
    pub fn find(
        data: &Data,
        screened: &Screened,
        values: &[f64],
        transform: Power,
        control: &Control,
    ) -> Result<(Option<Self>, Vec<Parameter>)> {
        let splice = screened.splice(data);
        let mut values = with_closed_filled(values.to_vec(), &screened.findings, data);
        values[data.known_length()..].fill(f64::NAN);
        let values = splice.cut(&values);
        let forced = data.regressors.len();
        let observed = moments::count(&values);
        let candidates: Vec<Term> = (0..forced).map(Term::Regressor).chain(calendar_terms(data, &values)).collect();
        if candidates.is_empty() || observed < forced + SPARE_VALUES {
            return Ok((None, Vec::new()));
        }

        let length = data.length();
        let columns: Vec<Vec<f64>> =
            candidates.iter().map(|term| splice.follow(&term.values(data, length, length))).collect();
        let is_seasonal = data.kind != Kind::ExchangeRate
            && observed >= 2 * data.season + forced + SPARE_VALUES / 2
            && season::is_present(&values, data.season);
        let season = if is_seasonal { data.season } else { 1 };
        let regression = Regression { values: &values, columns: &columns, forced, season, control };
        // Holidays multiply. The caller's regressors may add instead, and the smaller errors decide.
        let scales = match transform {
            Power::None if moments::is_positive(&values) && forced > 0 => vec![Power::Log, Power::None],
            Power::None if moments::is_positive(&values) => vec![Power::Log],
            given => vec![given],
        };
        let mut solutions = Vec::new();
        for scale in scales {
            solutions.extend(attempt(regression.solve(scale))?);
        }
        let Some(best) = solutions.into_iter().min_by(|a, b| a.error_size.total_cmp(&b.error_size)) else {
            return Ok((None, Vec::new()));
        };

        let mut terms = Vec::new();
        let mut parameters = Vec::new();
        for ((index, &coefficient), &std_error) in
            best.chosen.iter().zip(&best.fit.coefficients).zip(&best.fit.std_errors)
        {
            let term = candidates[*index].clone();
            if std_error.is_finite() {
                let prefix = if *index < forced { "" } else { "calendar." };
                parameters.push(Parameter::tested(format!("{prefix}{}", term.name(data)), coefficient, std_error));
                terms.push(FittedTerm { term, coefficient, std_error });
            }
        }
        let own: Vec<usize> = (0..forced).filter(|index| best.fit.std_errors[*index].is_finite()).collect();
        let error = CoefficientError::new(&best.fit.covariance, &own);
        Ok(((!terms.is_empty()).then_some(Self { scale: best.scale, fitted: length, terms, error }), parameters))
    }

    pub fn layer(&self, data: &Data, length: usize) -> Layer {
        let mut parts = Vec::new();
        let mut variances = vec![0.0; length];
        let mut departures = Vec::new();
        for FittedTerm { term, coefficient, std_error } in &self.terms {
            let column = term.values(data, self.fitted, length);
            for (t, variance) in variances.iter_mut().enumerate() {
                *variance += match term {
                    Term::Regressor(index) => coefficient * coefficient * data.regressors[*index].variance_at(t),
                    _ => (std_error * column[t]).powi(2),
                };
            }
            if let Term::Regressor(_) = term {
                // The members' level makes up for a wrong coefficient as far as the last season's values reach.
                let usual = moments::mean(&column[data.length().saturating_sub(data.season)..data.length()]);
                departures.push(moments::mapped(&column, |value| value - usual));
            }
            parts.push(Effect::new(term.name(data), moments::mapped(&column, |value| coefficient * value)));
        }
        for (t, variance) in variances.iter_mut().enumerate().skip(data.length()) {
            *variance += self.error.variance(&departures, t);
        }
        Layer { variances, ..Layer::new("regression", self.scale, parts, length) }
    }
}

/// A warning for each of the caller's regressors that got no coefficient.
pub fn dropped(found: Option<&Terms>, data: &Data) -> Vec<Warning> {
    let is_used = |index: usize| {
        let mut terms = found.iter().flat_map(|found| &found.terms);
        terms.any(|used| matches!(used.term, Term::Regressor(own) if own == index))
    };
    let reason = "there are too few values, or outside the shocks it cannot be told from trend and season";
    let unused = data.regressors.iter().enumerate().filter(|(index, _)| !is_used(*index));
    unused
        .map(|(_, regressor)| {
            Warning::new(Code::RegressorDropped, format!("Regressor {} was left out: {reason}.", regressor.name))
        })
        .collect()
}
