//! Periods, frequencies, series on a regular grid, and resampling.

pub mod calendar;
mod event_dates;
pub mod events;
mod infer;
mod period;
mod resample;
mod statistic;

pub use infer::infer_frequency;
pub use period::{Frequency, Period};
pub use resample::Aggregate;
use serde::{Deserialize, Serialize};
pub use statistic::Statistic;
use utoipa::ToSchema;

/// The most periods from a series' first observation to its last: about 270 years of days.
pub const MAX_SPAN: usize = 100_000;

/// The largest size of a value. Fourth powers of values must stay finite.
pub const MAX_MAGNITUDE: f64 = 1e50;

/// Why values or periods do not make a series.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields are")]
pub enum SeriesError {
    /// The text is no period.
    #[error("{0:?} is not a period; write 2016, 2016-Q1, 2016-01 or 2016-01-29")]
    UnreadablePeriod(String),
    /// A period is longer than those of the series.
    #[error("{period} covers several {frequency} periods; give one period or a date inside it")]
    CoarsePeriod { period: Period, frequency: Frequency },
    /// A business-daily series was given a Saturday or Sunday.
    #[error("{0} is on a weekend, which a business_daily series cannot hold; leave it out or use frequency daily")]
    Weekend(Period),
    /// A period has two different values.
    #[error("period {period} is given twice, as {first} and {second}; keep one of them")]
    Conflict { period: Period, first: f64, second: f64 },
    /// The series spans too many periods.
    #[error("{from} to {to} spans {} periods and the limit is {MAX_SPAN}; check these two dates", *to - *from + 1)]
    TooLong { from: Period, to: Period },
    /// There is no value.
    #[error("the series has no values; give at least one")]
    Empty,
    /// A value is too large to calculate with.
    #[error("the value at {period} is {value:e}; values must lie within ±{MAX_MAGNITUDE:e}")]
    TooLarge { period: Period, value: f64 },
    /// A value has a sign that its kind rules out.
    #[error("the value at {period} is {value}, but {rule}; correct it or use kind other")]
    WrongSign { period: Period, value: f64, rule: &'static str },
    /// Resampling was asked for a finer grid.
    #[error("{from} data cannot be made {to}; choose a coarser frequency")]
    Finer { from: Frequency, to: Frequency },
}

impl SeriesError {
    /// The stable code that clients match on.
    pub fn code(&self) -> &'static str {
        match self {
            Self::UnreadablePeriod(_) | Self::CoarsePeriod { .. } | Self::Weekend(_) => "invalid_period",
            Self::Conflict { .. } => "duplicate_period",
            Self::TooLong { .. } => "limit_exceeded",
            Self::Empty => "empty_series",
            Self::TooLarge { .. } | Self::WrongSign { .. } => "invalid_value",
            Self::Finer { .. } => "invalid_frequency",
        }
    }
}

/// What a series measures, which sets its allowed sign and how it aggregates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// Counts or amounts: never negative, and summed over time.
    Arrivals,
    /// A price of one currency in another: positive, and averaged over time.
    ExchangeRate,
    /// Anything else: of either sign, and averaged over time.
    #[default]
    Other,
}

impl Kind {
    #[doc(hidden)]
    pub fn aggregate(self) -> Aggregate {
        if self == Self::Arrivals { Aggregate::Sum } else { Aggregate::Mean }
    }

    /// Refuses the first value that this kind cannot have.
    #[doc(hidden)]
    pub fn check(self, series: &Series) -> Result<(), SeriesError> {
        series.observations().try_for_each(|(period, value)| match self {
            _ if value.abs() > MAX_MAGNITUDE => Err(SeriesError::TooLarge { period, value }),
            Self::Arrivals if value < 0.0 => {
                Err(SeriesError::WrongSign { period, value, rule: "arrivals are never negative" })
            }
            Self::ExchangeRate if value <= 0.0 => {
                Err(SeriesError::WrongSign { period, value, rule: "an exchange rate is positive" })
            }
            _ => Ok(()),
        })
    }
}

/// Where a series is measured, in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Location {
    /// North of the equator is positive.
    #[schema(minimum = -90, maximum = 90)]
    pub latitude: f64,
    /// East of Greenwich is positive.
    #[schema(minimum = -180, maximum = 180)]
    pub longitude: f64,
}

/// Values on a regular grid. NaN marks a missing period; the first and last values are always observed.
#[derive(Clone, Debug)]
pub struct Series {
    start: Period,
    values: Vec<f64>,
}

impl Series {
    /// Takes consecutive values from `start`, dropping missing ones at both ends.
    pub fn new(start: Period, mut values: Vec<f64>) -> Result<Self, SeriesError> {
        let first = values.iter().position(|value| !value.is_nan()).ok_or(SeriesError::Empty)?;
        let last = values.iter().rposition(|value| !value.is_nan()).unwrap_or(first);
        let from = start + first as i64;
        let to = start + last as i64;
        if last - first >= MAX_SPAN {
            return Err(SeriesError::TooLong { from, to });
        }
        if to > Period::containing(to.frequency(), jiff::civil::Date::MAX) {
            return Err(SeriesError::UnreadablePeriod(format!("{} periods after {start}", last)));
        }
        values.truncate(last + 1);
        values.drain(..first);
        Ok(Self { start: from, values })
    }

    /// Places observations, in any order, on the grid of `frequency`. A repeated period must repeat its value.
    pub fn from_observations(frequency: Frequency, observations: &[(Period, f64)]) -> Result<Self, SeriesError> {
        let placed = observations
            .iter()
            .filter(|(_, value)| !value.is_nan())
            .map(|&(period, value)| Ok((period.on_grid(frequency)?, value)))
            .collect::<Result<Vec<_>, SeriesError>>()?;
        let periods = || placed.iter().map(|(period, _)| *period);
        let (from, to) = periods().min().zip(periods().max()).ok_or(SeriesError::Empty)?;
        if to - from >= MAX_SPAN as i64 {
            return Err(SeriesError::TooLong { from, to });
        }
        let mut values = vec![f64::NAN; (to - from + 1) as usize];
        for (period, second) in placed {
            let first = std::mem::replace(&mut values[(period - from) as usize], second);
            if !first.is_nan() && first != second {
                return Err(SeriesError::Conflict { period, first, second });
            }
        }
        Ok(Self { start: from, values })
    }

    /// The grid that its periods lie on.
    pub fn frequency(&self) -> Frequency {
        self.start.frequency()
    }

    /// The first period, which has a value.
    pub fn start(&self) -> Period {
        self.start
    }

    /// The last period, which has a value.
    pub fn end(&self) -> Period {
        self.start + (self.values.len() as i64 - 1)
    }

    /// One for each period; NaN where it is missing.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The number of observed values.
    #[doc(hidden)]
    pub fn count(&self) -> usize {
        self.observations().count()
    }

    /// The observed periods, in order.
    pub fn observations(&self) -> impl Iterator<Item = (Period, f64)> + '_ {
        (0..).zip(&self.values).filter(|(_, value)| !value.is_nan()).map(|(step, value)| (self.start + step, *value))
    }

    /// Whether it is daily, but has values on weekdays and few others.
    #[doc(hidden)]
    pub fn lacks_most_weekends(&self) -> bool {
        lacks_most_weekends(self.start, &self.values)
    }

    /// The value at a period of this series' grid; NaN where there is none.
    #[doc(hidden)]
    pub fn at(&self, period: Period) -> f64 {
        usize::try_from(period - self.start).ok().and_then(|step| self.values.get(step)).copied().unwrap_or(f64::NAN)
    }

    /// The last value before a period of this series' grid.
    #[doc(hidden)]
    pub fn last_before(&self, period: Period) -> Option<f64> {
        let earlier = (period - self.start).clamp(0, self.values.len() as i64) as usize;
        self.values[..earlier].iter().copied().rfind(|value| !value.is_nan())
    }

    /// The part from `from` to `to`, both inclusive and of any frequency. `None` when it holds no value.
    #[doc(hidden)]
    pub fn between(&self, from: Option<Period>, to: Option<Period>) -> Option<Self> {
        let first = from.map_or(0, |from| from.first_on(self.frequency()) - self.start).max(0);
        let last = to.map_or(i64::MAX, |to| to.last_on(self.frequency()) - self.start).min(self.end() - self.start);
        (first <= last)
            .then(|| Self::new(self.start + first, self.values[first as usize..=last as usize].to_vec()).ok())?
    }
}

/// Whether over two weekends or more of the days from `start`, under half have a value.
pub fn lacks_most_weekends(start: Period, values: &[f64]) -> bool {
    let weekends = || values.iter().zip(0..).filter(|(_, step)| (start + *step).is_weekend());
    let days = weekends().count();
    days >= 4 && 2 * weekends().filter(|(value, _)| !value.is_nan()).count() < days
}

#[cfg(test)]
mod tests {
    use super::*;

    fn monthly(points: &[(&str, f64)]) -> Result<Series, SeriesError> {
        let points: Vec<_> = points.iter().map(|(text, value)| (Period::parse(text).unwrap(), *value)).collect();
        Series::from_observations(Frequency::Monthly, &points)
    }

    #[test]
    fn order_and_day_of_month_do_not_matter_and_gaps_stay_open() {
        let series = monthly(&[("2016-03-31", 3.0), ("2016-01-01", 1.0)]).unwrap();
        assert_eq!((series.start().to_string(), series.values().len(), series.count()), ("2016-01".into(), 3, 2));
    }

    #[test]
    fn a_repeated_period_must_repeat_its_value() {
        assert!(monthly(&[("2016-01", 1.0), ("2016-01-31", 1.0)]).is_ok());
        let error = monthly(&[("2016-01", 1.0), ("2016-01-31", 2.0)]).unwrap_err();
        assert!(error.to_string().contains("2016-01 is given twice"));
    }

    #[test]
    fn distant_dates_are_refused_before_the_grid_is_made() {
        assert_eq!(monthly(&[("0001-01", 1.0), ("9999-01", 2.0)]).unwrap_err().code(), "limit_exceeded");
    }
}
