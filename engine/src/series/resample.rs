//! Moving a series to a coarser grid.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Frequency, Period, Series, SeriesError};

/// How the values inside one coarser period become one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Aggregate {
    /// Their sum, which is missing if any of them is.
    Sum,
    /// The mean of those that are present.
    Mean,
    /// The last that is present.
    Last,
}

impl Series {
    /// The quarters or years of the grid `to` that lack a whole month, or of quarterly data a quarter. For the last
    /// value only the last of them matters.
    #[doc(hidden)]
    pub fn incomplete(&self, to: Frequency, aggregate: Aggregate) -> Vec<Period> {
        let parts = if self.frequency() == Frequency::Quarterly { Frequency::Quarterly } else { Frequency::Monthly };
        if !to.is_coarser_than(parts) || !to.is_coarser_than(self.frequency()) {
            return Vec::new();
        }
        let Ok(present) = self.resample(parts, Aggregate::Last) else { return Vec::new() };
        let [first, last] = [present.start(), present.end()].map(|period| period.first_on(to));
        let is_incomplete = |whole: &Period| {
            let last_part = whole.last_on(parts);
            let needed = if aggregate == Aggregate::Last { 0 } else { last_part - whole.first_on(parts) };
            (0..=needed).any(|back| present.at(last_part + -back).is_nan())
        };
        (0..=last - first).map(|step| first + step).filter(is_incomplete).collect()
    }

    /// The series on the grid `to`, without a last period that is still under way. `None` if nothing is left.
    #[doc(hidden)]
    pub fn whole_periods(&self, to: Frequency, aggregate: Aggregate) -> Option<Self> {
        let resampled = self.resample(to, aggregate).ok()?;
        let last = resampled.end();
        let is_under_way = (self.end() + 1).date() <= last.last_day();
        if is_under_way { resampled.without(&[last]).ok() } else { Some(resampled) }
    }

    /// With these periods missing.
    #[doc(hidden)]
    pub fn without(mut self, periods: &[Period]) -> Result<Self, SeriesError> {
        for step in periods.iter().filter_map(|period| usize::try_from(*period - self.start).ok()) {
            self.values.get_mut(step).into_iter().for_each(|value| *value = f64::NAN);
        }
        Self::new(self.start, self.values)
    }

    /// The series on a coarser grid. A sum over an incomplete period is missing, since it would be too small.
    ///
    /// A week counts in the month of the day that names it. Daily to business days drops the weekends.
    #[doc(hidden)]
    pub fn resample(&self, to: Frequency, aggregate: Aggregate) -> Result<Self, SeriesError> {
        let from = self.frequency();
        if from == to {
            return Ok(self.clone());
        }
        if from.is_daily() && to.is_daily() {
            let days = self.observations().filter(|(day, _)| !day.is_weekend());
            let days: Vec<_> = days.map(|(day, value)| (Period::containing(to, day.date()), value)).collect();
            return Self::from_observations(to, &days);
        }
        if from.is_coarser_than(to) {
            return Err(SeriesError::Finer { from, to });
        }
        let bucket = |period: Period| Period::from_parts(to, Period::containing(to, period.date()).index(), 0);
        let start = bucket(self.start());
        let mut period = self.start();
        while bucket(period + -1) == start && self.start() - period < 366 {
            period = period + -1;
        }
        let mut values = Vec::new();
        for step in 0..=bucket(self.end()) - start {
            let mut sum = 0.0;
            let mut last = f64::NAN;
            let mut observed = 0;
            let mut slots = 0;
            while bucket(period) == start + step && slots < 366 {
                let value = self.at(period);
                if !value.is_nan() {
                    (sum, last, observed) = (sum + value, value, observed + 1);
                }
                (period, slots) = (period + 1, slots + 1);
            }
            values.push(match aggregate {
                Aggregate::Sum if observed < slots => f64::NAN,
                Aggregate::Sum => sum,
                Aggregate::Mean => sum / f64::from(observed),
                Aggregate::Last => last,
            });
        }
        Self::new(start, values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(start: &str, values: &[f64]) -> Series {
        Series::new(Period::parse(start).unwrap(), values.to_vec()).unwrap()
    }

    #[test]
    fn a_sum_over_an_incomplete_period_is_missing() {
        let months = series("2016-02", &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
        let sums = months.resample(Frequency::Quarterly, Aggregate::Sum).unwrap();
        assert_eq!((sums.start().to_string(), sums.values()), ("2016-Q2".into(), &[12.0][..]));
        assert_eq!(months.resample(Frequency::Quarterly, Aggregate::Mean).unwrap().values(), [1.5, 4.0, 6.0]);
        assert_eq!(months.resample(Frequency::Quarterly, Aggregate::Last).unwrap().values(), [2.0, 5.0, 6.0]);
    }

    #[test]
    fn business_days_drop_weekend_quotes() {
        let days = series("2016-01-29", &[1.0, 2.0, f64::NAN, 4.0]);
        assert_eq!(days.resample(Frequency::BusinessDaily, Aggregate::Mean).unwrap().values(), [1.0, 4.0]);
    }

    #[test]
    fn a_finer_grid_is_refused() {
        assert!(series("2016", &[1.0]).resample(Frequency::Monthly, Aggregate::Mean).is_err());
    }
}
