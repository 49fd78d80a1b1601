//! A series to screen, and what follows from its kind and frequency.

use super::limit::{Limit, RATE, VOLUME};
use crate::{
    series::{Frequency, Kind, Period, events::Event},
    stats::moments,
};

/// A fixed-date holiday, or one on the nth weekday of a month, comes within this many days of a year later.
const HOLIDAY_DRIFT: i64 = 7;

#[derive(Clone, Copy)]
pub struct ScreenInput<'a> {
    pub values: &'a [f64],
    pub start: Period,
    pub season: usize,
    pub kind: Kind,
    /// The steps, in order, at which the caller's own events, steps or pulses account for a jump.
    pub explained: &'a [usize],
}

impl<'a> ScreenInput<'a> {
    pub fn new(values: &'a [f64], start: Period, season: usize, kind: Kind) -> Self {
        Self { values, start, season, kind, explained: &[] }
    }

    pub(super) fn with_values<'b>(&self, values: &'b [f64]) -> ScreenInput<'b>
    where
        'a: 'b,
    {
        ScreenInput { values, ..*self }
    }

    pub(super) fn year(&self) -> usize {
        self.start.frequency().periods_per_year()
    }

    pub(super) fn is_rate(&self) -> bool {
        self.kind == Kind::ExchangeRate
    }

    /// An amount of something, for which zero means none.
    pub(super) fn is_volume(&self) -> bool {
        !self.is_rate() && moments::is_non_negative(self.values)
    }

    /// Whole numbers are counts, which vary at least as a Poisson count does.
    pub(super) fn is_counts(&self) -> bool {
        self.is_volume() && moments::is_whole(self.values)
    }

    /// How many values in a row make a change real: two, or for daily volumes more than a week, which outlasts most
    /// holidays and outages.
    pub(super) fn lasting(&self) -> usize {
        let frequency = self.start.frequency();
        if frequency.is_daily() && !self.is_rate() { frequency.season_length() + 1 } else { 2 }
    }

    pub(super) fn is_explained(&self, step: usize) -> bool {
        self.explained.binary_search(&step).is_ok()
    }

    pub(super) fn has_yearly_season(&self) -> bool {
        self.season > 1 && self.season == self.year() && !self.is_rate()
    }

    pub(super) fn limit(&self) -> Limit {
        if self.is_rate() { RATE } else { VOLUME }
    }

    /// The steps at which the same holiday as at `step` may have fallen in other years.
    pub(super) fn anniversaries(&self, step: usize) -> Vec<usize> {
        let start = self.start;
        if self.is_rate() || start.frequency().is_coarser_than(Frequency::Weekly) {
            return Vec::new();
        }
        let day = Period::containing(Frequency::Daily, (start + step as i64).date());
        let years = (-4..=4).filter(|years| *years != 0).map(|years| day + (365.25 * f64::from(years)) as i64);
        let mut days: Vec<Period> =
            years.flat_map(|day| (-HOLIDAY_DRIFT..=HOLIDAY_DRIFT).map(move |drift| day + drift)).collect();
        for event in Event::ALL {
            let Some(own) = event.days().find(|date| (day - *date).abs() <= 2 * HOLIDAY_DRIFT) else { continue };
            let others = event.days().filter(|date| *date != own && (*date - own).abs() < 5 * 365);
            days.extend(others.map(|date| date + (day - own)));
        }
        let steps = days.iter().map(|day| Period::containing(start.frequency(), day.date()) - start);
        steps.filter_map(|step| usize::try_from(step).ok()).filter(|step| *step < self.values.len()).collect()
    }
}
