//! Holidays that move against the calendar, and the share of a holiday's window in each period.

use std::{ops::RangeInclusive, sync::LazyLock};

use icu_calendar::{
    AsCalendar, Gregorian, Iso,
    cal::{ChineseTraditional, Hijri},
};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Frequency, Period, event_dates,
    period::{date_of_day, day_number},
};

pub const FIRST_YEAR: i16 = 1983;
pub const LAST_YEAR: i16 = 2058;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    IdulFitri,
    Ramadan,
    IdulAdha,
    ChineseNewYear,
    Nyepi,
    Easter,
}

/// One occurrence of an event. For Ramadan it is the first day of the fast.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
pub struct EventDate {
    pub event: Event,
    pub date: Period,
    /// Calculated where the real date is set by decree or by sighting the moon: it may be a day or two off.
    pub estimated: bool,
}

/// An event's days as a saved fit keeps them, so that a later correction to the calendar leaves its numbers alone.
/// They are day numbers, in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SavedDays(Vec<i64>);

impl SavedDays {
    pub fn iter(&self) -> impl Iterator<Item = Period> {
        self.0.iter().map(|day| Period::from_parts(Frequency::Daily, *day, 0))
    }

    pub fn nearest(&self, day: Period) -> Option<Period> {
        let next = self.0.partition_point(|own| *own < day.index());
        let around = &self.0[next.saturating_sub(1)..(next + 1).min(self.0.len())];
        around.iter().min_by_key(|own| (**own - day.index()).abs()).map(|own| day + (own - day.index()))
    }
}

impl FromIterator<Period> for SavedDays {
    fn from_iter<I: IntoIterator<Item = Period>>(days: I) -> Self {
        Self(days.into_iter().map(Period::index).collect())
    }
}

impl Event {
    pub const ALL: [Self; 6] =
        [Self::IdulFitri, Self::Ramadan, Self::IdulAdha, Self::ChineseNewYear, Self::Nyepi, Self::Easter];

    pub fn name(self) -> &'static str {
        ["idul_fitri", "ramadan", "idul_adha", "chinese_new_year", "nyepi", "easter"][self as usize]
    }

    /// The days before and after the date over which travel usually feels it.
    pub fn usual_window(self) -> (u16, u16) {
        match self {
            Self::IdulFitri => (7, 7),
            Self::Ramadan => (0, 28),
            Self::IdulAdha | Self::Nyepi => (1, 1),
            Self::ChineseNewYear => (2, 6),
            Self::Easter => (3, 1),
        }
    }

    /// Every occurrence from [`FIRST_YEAR`] to [`LAST_YEAR`], in order.
    pub fn dates(self) -> &'static [EventDate] {
        static DATES: LazyLock<[Vec<EventDate>; 6]> = LazyLock::new(|| Event::ALL.map(Event::calculate));
        &DATES[self as usize]
    }

    /// The days alone.
    pub fn days(self) -> impl Iterator<Item = Period> {
        self.dates().iter().map(|date| date.date)
    }

    /// The days that can matter to a series from `start`. No window reaches further than a year.
    pub fn saved_from(self, start: Period) -> SavedDays {
        let earliest = start.first_on(Frequency::Daily) + -366;
        self.days().filter(|day| *day >= earliest).collect()
    }

    /// Fits saved in format 1 hold no dates, so they get these: a correction to the calendar is undone here.
    pub fn dates_of_release_1(self) -> impl Iterator<Item = Period> {
        let corrected = Period::containing(Frequency::Daily, Date::constant(2011, 8, 31));
        self.days().map(move |day| if self == Self::IdulFitri && day == corrected { day + -1 } else { day })
    }

    fn calculate(self) -> Vec<EventDate> {
        let years = || (FIRST_YEAR..=LAST_YEAR).map(i32::from);
        let dates: Vec<(Date, bool)> = match self {
            Self::IdulFitri => hijri(10, 1, event_dates::IDUL_FITRI),
            Self::Ramadan => hijri(9, 1, &[]),
            Self::IdulAdha => hijri(12, 10, event_dates::IDUL_ADHA),
            Self::Nyepi => {
                listed(event_dates::NYEPI).map(|date| (date, date.year() > event_dates::LAST_DECREED_YEAR)).collect()
            }
            Self::Easter => {
                years().filter_map(|year| civil(Gregorian::easter(year))).map(|date| (date, false)).collect()
            }
            Self::ChineseNewYear => years()
                .filter_map(|year| {
                    icu_calendar::Date::try_new(year.into(), 1.into(), 1, ChineseTraditional::new()).ok()
                })
                .filter_map(|date| Some((civil(date)?, false)))
                .collect(),
        };
        let covered = dates.into_iter().filter(|(date, _)| (FIRST_YEAR..=LAST_YEAR).contains(&date.year()));
        covered
            .map(|(date, estimated)| EventDate {
                event: self,
                date: Period::containing(Frequency::Daily, date),
                estimated,
            })
            .collect()
    }
}

fn civil<A: AsCalendar>(date: icu_calendar::Date<A>) -> Option<Date> {
    let iso = date.to_calendar(Iso);
    Date::new(iso.era_year().year as i16, iso.month().ordinal as i8, iso.day_of_month().0 as i8).ok()
}

fn listed(table: &[i32]) -> impl Iterator<Item = Date> + '_ {
    table.iter().filter_map(|date| Date::new((date / 10_000) as i16, (date / 100 % 100) as i8, (date % 100) as i8).ok())
}

/// A day of the Umm al-Qura calendar in every year, giving way to Indonesia's own date where that is known.
fn hijri(month: u8, day: u8, decreed: &[i32]) -> Vec<(Date, bool)> {
    let calculated = (1402..=1482)
        .filter_map(|year| {
            icu_calendar::Date::try_new_hijri_with_calendar(year, month, day, Hijri::new_umm_al_qura()).ok()
        })
        .filter_map(civil);
    let settle = |date: Date| listed(decreed).find(|known| (day_number(*known) - day_number(date)).abs() < 5);
    calculated.map(|date| settle(date).map_or((date, true), |known| (known, false))).collect()
}

/// Every event's dates in these years, in date order.
pub fn list(from_year: i16, to_year: i16) -> Vec<EventDate> {
    let all = Event::ALL.iter().flat_map(|event| event.dates()).copied();
    let mut dates: Vec<EventDate> =
        all.filter(|date| (from_year..=to_year).contains(&date.date.date().year())).collect();
    dates.sort_by_key(|date| (date.date, date.event));
    dates
}

/// Whether the built-in calendar covers these periods.
pub fn covers(periods: RangeInclusive<Period>) -> bool {
    periods.start().first_day().year() >= FIRST_YEAR && periods.end().last_day().year() <= LAST_YEAR
}

/// For `length` periods from `start`: the share of each date's window, `before` to `after` days, that falls in it.
pub fn shares(
    dates: impl IntoIterator<Item = Period>,
    (before, after): (u16, u16),
    start: Period,
    length: usize,
) -> Vec<f64> {
    let mut days = vec![0.0; length];
    let first = day_number(start.first_day());
    let last = day_number((start + length as i64).first_day());
    for date in dates.into_iter().map(|date| day_number(date.date())) {
        for day in (date - i64::from(before)).max(first)..=(date + i64::from(after)).min(last) {
            let step = Period::containing(start.frequency(), date_of_day(day)) - start;
            if let Some(count) = usize::try_from(step).ok().and_then(|step| days.get_mut(step)) {
                *count += 1.0;
            }
        }
    }
    days.into_iter().map(|count| count / (f64::from(before) + f64::from(after) + 1.0)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dates_of_2024_are_the_known_ones() {
        let found: Vec<_> = list(2024, 2024)
            .iter()
            .map(|date| format!("{} {} {}", date.event.name(), date.date, date.estimated))
            .collect();
        let known = [
            "chinese_new_year 2024-02-10 false",
            "ramadan 2024-03-11 true",
            "nyepi 2024-03-11 false",
            "easter 2024-03-31 false",
            "idul_fitri 2024-04-10 false",
            "idul_adha 2024-06-17 false",
        ];
        assert_eq!(found, known);
    }

    #[test]
    fn idul_fitri_2011_is_the_decreed_day_except_for_fits_of_release_1() {
        let in_2011 = |day: &Period| day.date().year() == 2011;
        assert_eq!(Event::IdulFitri.days().find(in_2011).unwrap().to_string(), "2011-08-31");
        assert_eq!(Event::IdulFitri.dates_of_release_1().find(in_2011).unwrap().to_string(), "2011-08-30");
    }

    #[test]
    fn no_year_is_skipped_and_far_dates_are_marked_as_estimates() {
        for event in Event::ALL {
            let dates = event.dates();
            assert!(dates.windows(2).all(|pair| (325..=390).contains(&(pair[1].date - pair[0].date))), "{event:?}");
            assert_eq!([dates[0], dates[dates.len() - 1]].map(|date| date.date.date().year()), [FIRST_YEAR, LAST_YEAR]);
        }
        assert!(
            list(2040, 2040)
                .iter()
                .all(|date| date.estimated != matches!(date.event, Event::Easter | Event::ChineseNewYear))
        );
    }

    #[test]
    fn a_window_is_split_between_the_months_that_it_touches() {
        let dates = Event::IdulFitri.dates().iter().map(|date| date.date);
        assert_eq!(shares(dates, (7, 2), Period::parse("2022-03").unwrap(), 4), [0.0, 0.6, 0.4, 0.0]);
    }
}
