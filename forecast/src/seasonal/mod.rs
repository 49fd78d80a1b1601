//! Seasonal adjustment of a monthly or quarterly series.
//!
//! ```text
//! seasonally adjusted = value / (season · moving holidays)
//! ```
//!
//! The factors come from X-11 on the logarithms of the ordinary values: zeros, collapses and outliers are adjusted, but
//! have no say in them. A series with negative values has season and holidays subtracted instead.

mod filters;
mod holidays;
#[cfg(test)]
mod tests;
mod x11;

use serde::Serialize;
use utoipa::ToSchema;

use self::filters::minus;
use crate::{
    models::Error,
    series::{Frequency, Kind, Period, Series},
    stats::{
        defined,
        moments::{self, mapped, paired},
        screen::{Findings, ScreenInput, Search, screen},
    },
};

/// With fewer years a month's season cannot be told from its noise. X-13 asks for the same.
const FEWEST_YEARS: usize = 3;
/// Longer than any record of arrivals or prices, and short enough to answer at once.
const MOST_YEARS: usize = 200;
/// In a collapse the level moves far more than the noise does, so the trend is Henderson's shortest average.
const COLLAPSE_TERMS: usize = 5;

/// One period of a seasonally adjusted series.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SeasonalRow {
    pub period: Period,
    pub value: f64,
    /// Without the season and the moving holidays. Null in a month or quarter that is closed every year.
    #[schema(required)]
    pub seasonally_adjusted: Option<f64>,
    /// The adjusted series, smoothed and without its outliers.
    #[schema(required)]
    pub trend: Option<f64>,
    /// Of the adjusted value on the period before. Null unless that one is above zero.
    #[schema(required)]
    pub change_percent: Option<f64>,
}

/// How the season enters a series.
#[derive(Clone, Copy)]
enum Mode {
    Multiplicative,
    Additive,
}

impl Mode {
    /// On the scale on which the season adds. A zero has no place among logarithms, and is missing.
    fn additive(self, values: &[f64]) -> Vec<f64> {
        match self {
            Self::Multiplicative => mapped(values, |value| if value > 0.0 { value.ln() } else { f64::NAN }),
            Self::Additive => values.to_vec(),
        }
    }

    /// `values` without an effect that was measured on that scale.
    fn without(self, values: &[f64], effect: &[f64]) -> Vec<f64> {
        match self {
            Self::Multiplicative => paired(values, effect, |value, effect| value / effect.exp()),
            Self::Additive => minus(values, effect),
        }
    }

    /// Factors must average 1, and not their logarithms 0, for a year to keep its total.
    fn balanced(self, season: Vec<f64>, year: usize) -> Vec<f64> {
        match self {
            Self::Multiplicative => {
                let average = filters::yearly_average(&mapped(&season, f64::exp), year);
                minus(&season, &mapped(&average, f64::ln))
            }
            Self::Additive => season,
        }
    }
}

/// A row for each period that has a value.
pub fn adjust(series: &Series, kind: Kind) -> Result<Vec<SeasonalRow>, Error> {
    let year = periods_in_a_year(series)?;
    let (values, start) = (series.values(), series.start());
    let mode = if moments::is_non_negative(values) { Mode::Multiplicative } else { Mode::Additive };
    let findings_in = |values: &[f64]| screen(&ScreenInput::new(values, start, year, kind), Search::ALL);

    // A holiday's peak may look like an outlier, so outliers are set aside only once the holidays are out.
    let first_findings = Findings { doubts: Vec::new(), ..findings_in(values) };
    let with_outliers = mode.additive(&first_findings.calm(&first_findings.open(values, start)));
    check_enough(&with_outliers, year)?;
    let without_holidays = mode.without(values, &holidays::effect(&with_outliers, start));

    let findings = findings_in(&without_holidays);
    let ordinary = mode.additive(&findings.calm(&findings.open(&without_holidays, start)));
    let season = mode.balanced(x11::decompose(&ordinary, year).season, year);
    let mut adjusted = mode.without(&without_holidays, &season);
    for (period, value) in (0..).map(|step| start + step).zip(&mut adjusted) {
        if findings.closed.contains(period) {
            *value = f64::NAN;
        }
    }

    let trend = trend(&adjusted, &findings, year);
    let row = |(period, value): (Period, f64)| {
        let step = (period - start) as usize;
        let before = step.checked_sub(1).map(|before| adjusted[before]).filter(|before| *before > 0.0);
        SeasonalRow {
            period,
            value,
            seasonally_adjusted: defined(adjusted[step]),
            trend: defined(trend[step]),
            change_percent: before.and_then(|before| defined(100.0 * (adjusted[step] / before - 1.0))),
        }
    };
    Ok(series.observations().map(row).collect())
}

fn periods_in_a_year(series: &Series) -> Result<usize, Error> {
    let frequency = series.frequency();
    if !matches!(frequency, Frequency::Monthly | Frequency::Quarterly) {
        let detail = format!(
            "only a monthly or quarterly series can be seasonally adjusted, and this one is {}; store it by month or \
             by quarter",
            frequency.name()
        );
        return Err(Error::new("invalid_frequency", detail));
    }
    let year = frequency.periods_per_year();
    if series.values().len() > MOST_YEARS * year {
        let detail = format!("a seasonal adjustment takes at most {MOST_YEARS} years; store a shorter series");
        return Err(Error::new("limit_exceeded", detail));
    }
    Ok(year)
}

fn check_enough(usable: &[f64], year: usize) -> Result<(), Error> {
    let (found, needed) = (moments::count(usable), FEWEST_YEARS * year);
    if found >= needed {
        return Ok(());
    }
    let detail = format!(
        "a seasonal adjustment needs {needed} values ({FEWEST_YEARS} years) that are not zero or in a collapse, and \
         the series has {found}; store more of its history"
    );
    Err(Error::new("too_few_values", detail))
}

/// Henderson's average, begun anew at each collapse and level break so that it does not fall ahead of them.
fn trend(adjusted: &[f64], findings: &Findings, year: usize) -> Vec<f64> {
    let mut kept = adjusted.to_vec();
    findings.outliers().for_each(|doubt| kept[doubt.step] = f64::NAN);
    let mut edges = vec![0, findings.begins, kept.len()];
    edges.extend(findings.shocks().map(|shock| shock.start));
    edges.extend(findings.breaks.iter().map(|level_break| level_break.step));
    edges.sort_unstable();
    let stretches = edges.windows(2).map(|edge| &kept[edge[0]..edge[1]]);
    let mut trend: Vec<f64> = stretches.flat_map(|part| filters::henderson(part, x11::trend_terms(year))).collect();
    for steps in findings.shocks().map(|shock| shock.steps(kept.len())) {
        trend[steps.clone()].copy_from_slice(&filters::henderson(&kept[steps], COLLAPSE_TERMS));
    }
    trend
}
