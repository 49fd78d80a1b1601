//! Holidays in daily and weekly data, found without a country's calendar.
//!
//! Every fixed date, every "first Monday from this date" and every day around a built-in event is a candidate. The one
//! that explains most of what is left is taken, again and again (matching pursuit), while
//!
//! ```text
//! t² = n·m² / max(σ², s² + σ²/n) > CLEAR²        effect = m·(1 - 1/t²)
//! ```
//!
//! where m and s² are the mean and variance of the residuals on its n days, and σ is the residuals' robust size.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    series::{
        Frequency, Period,
        calendar::{DATES_IN_A_YEAR, date_in_year},
        events::{Event, SavedDays},
    },
    stats::moments::robust_size,
};

/// Of about a thousand distinct candidates chance takes three past this, each for one day of the year.
const CLEAR: f64 = 3.0;
/// A series with no yearly season probably has no holidays either, so there chance must take none.
const CLEAR_WITHOUT_SEASON: f64 = 5.0;
/// More than any calendar has days that stand out.
const MOST: usize = 150;
/// Travel feels a moving holiday for at most this many days on either side.
const EVENT_REACH: i64 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Holiday {
    /// A date in the year, from 0.
    Date(u16),
    /// The first such weekday, from 0 for Monday, on or after a date: Thanksgiving is the Thursday from November 22.
    Weekday(u8, u16),
    /// So many days after an event.
    EventDay(Event, i8),
    /// All of an event's usual window.
    Window(Event),
}

/// The days of the events that may be holidays.
pub type Events = BTreeMap<Event, SavedDays>;

impl Holiday {
    pub fn event(self) -> Option<Event> {
        match self {
            Self::EventDay(event, _) | Self::Window(event) => Some(event),
            Self::Date(_) | Self::Weekday(..) => None,
        }
    }

    /// The component that it belongs to.
    pub fn name(self) -> &'static str {
        self.event().map_or("holidays", Event::name)
    }

    /// Every candidate that falls in a day or a week.
    pub fn all_in(period: Period, events: &Events) -> Vec<Self> {
        let first = period.first_on(Frequency::Daily);
        let days = period.last_on(Frequency::Daily) - first + 1;
        let mut found: Vec<Self> = (0..days).map(|day| Self::Date(date_in_year((first + day).date()))).collect();
        if let [Self::Date(date)] = found[..] {
            let weekday = first.index().rem_euclid(7) as u8;
            found.extend((0..7).map(|back| Self::Weekday(weekday, (date + DATES_IN_A_YEAR - back) % DATES_IN_A_YEAR)));
        }
        for (&event, dates) in events {
            let Some(since) = dates.nearest(first).map(|date| first - date) else { continue };
            let offsets = (since..since + days).filter(|offset| offset.abs() <= EVENT_REACH);
            found.extend(offsets.map(|offset| Self::EventDay(event, offset as i8)));
            let (before, after) = event.usual_window();
            if (-i64::from(before)..=i64::from(after)).contains(&(since + days / 2)) {
                found.push(Self::Window(event));
            }
        }
        found
    }
}

/// The candidates that came round at least twice, each with its rows.
pub struct Candidates {
    /// Candidates that have so far fallen on the same days cannot be told apart, and share what is found on those.
    by_rows: BTreeMap<Vec<usize>, Vec<Holiday>>,
    /// Neighbouring days are no independent evidence, so in a window this many count as one.
    rows_a_week: usize,
    least_t_squared: f64,
}

impl Candidates {
    pub fn new(periods: &[Period], events: &Events, has_season: bool) -> Self {
        let mut rows: BTreeMap<Holiday, Vec<usize>> = BTreeMap::new();
        for (row, period) in periods.iter().enumerate() {
            Holiday::all_in(*period, events).into_iter().for_each(|holiday| rows.entry(holiday).or_default().push(row));
        }
        let frequency = periods[0].frequency();
        let half_year = frequency.periods_per_year() as i64 / 2;
        let mut by_rows: BTreeMap<Vec<usize>, Vec<Holiday>> = BTreeMap::new();
        for (holiday, rows) in rows {
            if periods[rows[rows.len() - 1]] - periods[rows[0]] > half_year {
                by_rows.entry(rows).or_default().push(holiday);
            }
        }
        let clear = if has_season { CLEAR } else { CLEAR_WITHOUT_SEASON };
        Self { by_rows, rows_a_week: frequency.periods_per_year() / 52, least_t_squared: clear * clear }
    }

    /// The holidays with their effects, and the summed effect at each row.
    pub fn select(&self, residuals: &[f64], weights: &[f64]) -> (BTreeMap<Holiday, f64>, Vec<f64>) {
        let noise = robust_size(residuals.iter().copied()).powi(2).max(f64::MIN_POSITIVE);
        let mut chosen = BTreeMap::new();
        let mut summed = vec![0.0; residuals.len()];
        for _ in 0..MOST {
            let left = |row: usize| residuals[row] - summed[row];
            let scored = self.by_rows.iter().filter_map(|(rows, holidays)| {
                let sum = |term: &dyn Fn(usize) -> f64| rows.iter().map(|row| weights[*row] * term(*row)).sum::<f64>();
                let total = sum(&|_| 1.0);
                let mean = sum(&left) / total;
                let pooled = if matches!(holidays[0], Holiday::Window(_)) { self.rows_a_week as f64 } else { 1.0 };
                if rows.len() as f64 * mean * mean <= self.least_t_squared * noise {
                    return None;
                }
                let count = total * total / sum(&|row| weights[row]) / pooled;
                let scatter = sum(&|row| (left(row) - mean).powi(2)) / total;
                let t_squared = count * mean * mean / noise.max(scatter + noise / count);
                (t_squared > self.least_t_squared)
                    .then(|| (total * mean * mean, holidays, rows, mean * (1.0 - 1.0 / t_squared)))
            });
            let Some((_, holidays, rows, effect)) = scored.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            for holiday in holidays {
                *chosen.entry(*holiday).or_insert(0.0) += effect / holidays.len() as f64;
            }
            rows.iter().for_each(|row| summed[*row] += effect);
        }
        (chosen, summed)
    }
}
