//! Numbers, periods and adjustments in English and Indonesian.

use clap::ValueEnum;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    chart::with_commas,
    forecast::scenario::Adjustment,
    series::{Frequency, Period},
};

const MONTHS: [[&str; 2]; 12] = [
    ["January", "Januari"],
    ["February", "Februari"],
    ["March", "Maret"],
    ["April", "April"],
    ["May", "Mei"],
    ["June", "Juni"],
    ["July", "Juli"],
    ["August", "Agustus"],
    ["September", "September"],
    ["October", "Oktober"],
    ["November", "November"],
    ["December", "Desember"],
];

#[derive(Clone, Copy, Default, PartialEq, ValueEnum, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Language {
    #[default]
    En,
    Id,
}

/// With a plus if it is above zero as it is written.
pub fn signed(number: String) -> String {
    let is_positive = !number.starts_with('−') && number.contains(|digit| ('1'..='9').contains(&digit));
    if is_positive { format!("+{number}") } else { number }
}

impl Language {
    pub fn of<T>(self, english: T, indonesian: T) -> T {
        if self == Self::En { english } else { indonesian }
    }

    /// Indonesian has the comma and the point the other way round, and its own words for millions and billions.
    pub fn marks(self, english: &str) -> String {
        let swapped = english.chars().map(|mark| match mark {
            ',' => ".".into(),
            '.' => ",".into(),
            'M' => " jt".into(),
            'B' => " M".into(),
            other => other.to_string(),
        });
        self.of(english.into(), swapped.collect())
    }

    pub fn number(self, value: Option<f64>, decimals: usize) -> String {
        let Some(value) = value.filter(|value| value.is_finite()) else { return "–".into() };
        let digits = format!("{:.decimals$}", value.abs());
        let is_negative = value < 0.0 && digits.contains(|digit| ('1'..='9').contains(&digit));
        format!("{}{}", if is_negative { "−" } else { "" }, self.marks(&with_commas(&digits)))
    }

    /// As a user wrote it.
    pub fn given(self, value: f64) -> String {
        self.number(Some(value), value.to_string().split_once('.').map_or(0, |(_, decimals)| decimals.len().min(4)))
    }

    pub fn percent(self, value: Option<f64>, decimals: usize) -> String {
        self.number(value, decimals) + value.map_or("", |_| "%")
    }

    pub fn range(self, level: f64) -> String {
        let level = self.given(level);
        self.of(format!("{level}% range"), format!("Rentang {level}%"))
    }

    pub fn period(self, period: Period) -> String {
        let day = period.date();
        let year = day.year();
        let [english, indonesian] = MONTHS[day.month() as usize - 1];
        let month = self.of(english, indonesian);
        let quarter = (day.month() + 2) / 3;
        match period.frequency() {
            Frequency::Yearly => year.to_string(),
            Frequency::Quarterly => self.of(format!("Q{quarter} {year}"), format!("triwulan {quarter} {year}")),
            Frequency::Monthly => format!("{month} {year}"),
            _ => format!("{} {month} {year}", day.day()),
        }
    }

    /// What it does and when, with its note.
    pub fn adjustment(self, adjustment: &Adjustment) -> String {
        let Adjustment { add, percent, growth_percent, set, total, quantile, cap, ramp, from, to, .. } = *adjustment;
        let plain = |value: f64| self.given(value);
        let change = |value: f64| signed(self.given(value));
        let words = [
            add.map(change).map(|n| self.of(format!("{n} each period"), format!("{n} per periode"))),
            percent.map(change).map(|n| format!("{n}%")),
            growth_percent
                .map(change)
                .map(|n| self.of(format!("{n}% on the year before"), format!("{n}% dari tahun sebelumnya"))),
            set.map(plain).map(|n| self.of(format!("set to {n}"), format!("ditetapkan {n}"))),
            total.map(plain).map(|n| self.of(format!("{n} in all"), format!("seluruhnya {n}"))),
            quantile
                .map(|share| plain(100.0 * share))
                .map(|n| self.of(format!("at percentile {n} of its range"), format!("pada persentil {n} rentangnya"))),
            cap.map(plain)
                .map(|n| self.of(format!("at most {n} each period"), format!("paling banyak {n} per periode"))),
            from.map(|from| format!("{} {}", self.of("from", "mulai"), self.period(from))),
            to.map(|to| format!("{} {}", self.of("to", "sampai"), self.period(to))),
            ramp.map(|n| self.of(format!("(reached over {n} periods)"), format!("(bertahap selama {n} periode)"))),
        ];
        let sentence = words.into_iter().flatten().collect::<Vec<_>>().join(" ");
        format!("{sentence}. {}", adjustment.note.as_deref().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_language_has_its_own_marks_and_zero_has_no_sign() {
        assert_eq!(Language::En.number(Some(-1234567.891), 1), "−1,234,567.9");
        assert_eq!(Language::Id.number(Some(1234567.891), 1), "1.234.567,9");
        assert_eq!(
            [-0.04, 0.04, 0.4].map(|value| signed(Language::Id.percent(Some(value), 1))),
            ["0,0%", "0,0%", "+0,4%"]
        );
    }
}
