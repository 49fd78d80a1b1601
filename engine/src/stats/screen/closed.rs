//! Parts of the week or the year in which a series is always closed: zero, or for arrivals missing too.

use serde::{Deserialize, Serialize};

use super::input::ScreenInput;
use crate::series::{Frequency, Kind, Period, calendar::date_in_year};

/// A place in the cycle is closed if it was closed each of the last so many times that it came round...
const LATEST_YEARS: usize = 5;
const LATEST_WEEKS: usize = 52;
/// ...provided that zeros and gaps at their usual rate would close fewer places than this by chance.
const BY_CHANCE: f64 = 0.05;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Closed {
    /// From 0 for Monday, in order.
    weekdays: Vec<u16>,
    /// Quarters, months, weeks or dates from 0, in order.
    in_year: Vec<u16>,
}

fn weekday(period: Period) -> u16 {
    period.index().rem_euclid(period.frequency().season_length() as i64) as u16
}

fn place_in_year(period: Period) -> u16 {
    match period.frequency() {
        Frequency::Daily | Frequency::BusinessDaily => date_in_year(period.date()),
        Frequency::Weekly => (date_in_year(period.date()) / 7).min(51),
        coarser => period.index().rem_euclid(coarser.season_length() as i64) as u16,
    }
}

/// The places that were shut at each of their `latest` visits. `visits` gives each period's place and whether it was
/// shut, newest first.
fn always_shut(visits: impl Iterator<Item = (u16, bool)>, latest: usize, leading: &[u16]) -> Vec<u16> {
    let mut by_place: Vec<Vec<bool>> = Vec::new();
    for (place, is_shut) in visits {
        by_place.resize(by_place.len().max(usize::from(place) + 1), Vec::new());
        by_place[usize::from(place)].push(is_shut);
    }
    // A series that starts in its closed season was closed then too, if it has been ever since.
    for place in leading {
        if let Some(visits) = by_place.get_mut(usize::from(*place)).filter(|visits| visits[..] == [true]) {
            visits.push(true);
        }
    }
    by_place.iter_mut().for_each(|visits| visits.truncate(latest));
    let is_closed = |visits: &Vec<bool>| visits.len() >= 2 && visits.iter().all(|is_shut| *is_shut);
    let others: Vec<bool> = by_place.iter().filter(|visits| !is_closed(visits)).flatten().copied().collect();
    let rate = others.iter().filter(|is_shut| **is_shut).count() as f64 / others.len() as f64;
    let closed = || (0..).zip(&by_place).filter(|(_, visits)| is_closed(visits));
    // The more places are closed, the less it can be chance: P(k or more) ≤ (places · rate^visits)^k / k!.
    let chance: f64 = closed()
        .zip(1..)
        .map(|((_, visits), count)| by_place.len() as f64 * rate.powi(visits.len() as i32) / f64::from(count))
        .product();
    // Intermittent demand has zeros everywhere.
    if chance < BY_CHANCE && rate < 0.25 { closed().map(|(place, _)| place).collect() } else { Vec::new() }
}

impl Closed {
    pub(super) fn find(input: &ScreenInput, begins: usize) -> Self {
        let is_shut = |value: f64| value == 0.0 || (value.is_nan() && input.kind == Kind::Arrivals);
        let mut closed = Self::default();
        if input.year() == 1 || !input.is_volume() || !input.values.iter().any(|value| is_shut(*value)) {
            return closed;
        }
        let periods = (begins..input.values.len()).rev().map(|step| (input.start + step as i64, input.values[step]));
        if input.start.frequency().is_daily() {
            let visits = periods.clone().map(|(period, value)| (weekday(period), is_shut(value)));
            closed.weekdays = always_shut(visits, LATEST_WEEKS, &[]);
        }
        let on_open_weekdays = periods.filter(|(period, _)| !closed.contains(*period));
        let visits = on_open_weekdays.map(|(period, value)| (place_in_year(period), is_shut(value)));
        let leading = begins.saturating_sub(input.year())..begins;
        let leading: Vec<u16> = leading.map(|step| place_in_year(input.start + step as i64)).collect();
        closed.in_year = always_shut(visits, LATEST_YEARS, &leading);
        closed
    }

    pub fn is_empty(&self) -> bool {
        self.weekdays.is_empty() && self.in_year.is_empty()
    }

    pub fn contains(&self, period: Period) -> bool {
        !self.is_empty()
            && (self.weekdays.contains(&weekday(period)) || self.in_year.binary_search(&place_in_year(period)).is_ok())
    }
}
