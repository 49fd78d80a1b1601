//! The yearly pattern of daily or weekly data. It goes by the date, so leap days and 53-week years need no care.
//!
//! ```text
//! x[t] = trend[t] + Σₖ (aₖ sin kω + bₖ cos kω) + Σ_weekday (c + Σₖ (dₖ sin kω + eₖ cos kω)) + holidays[t] + noise
//! ```
//!
//! ω is the date's angle in the year, so the weekday's part lets the shape of the week change with the season. The
//! trend is piecewise linear and is only fitted, not kept: the members forecast it. The coefficients come from weighted
//! ridge regression, in which harmonic k has a prior deviation of 1/k of the first's.

use std::{collections::BTreeMap, f64::consts::TAU};

use nalgebra::{Complex, DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::holidays::{Candidates, Events, Holiday};
use crate::{
    models::{Data, Effect, Result, auto::layer::Layer},
    numeric::{Control, regression::dot},
    series::{Frequency, Kind, Period, events::Event},
    stats::{
        moments::{self, average, median, paired, robust_size},
        screen::Collapse,
        transform::Power,
    },
};

/// Sixteen harmonics follow anything that lasts about two weeks; what is shorter is a holiday.
const HARMONICS: usize = 16;
/// The shape of the week changes with the season, but no faster than every few months.
const WEEKDAY_HARMONICS: usize = 4;
/// Habits change, so a year counts half as much as the one this many years after it...
const HALF_LIFE_YEARS: f64 = 2.0;
/// ...and none counts after this many half-lives.
const HALF_LIVES: f64 = 4.0;
/// The t statistic of the correlation between one year's monthly changes and the next's that shows a season.
const CLEAR_SEASON: f64 = 2.5;
/// Under this many pairs of months the test has little power, and arrivals are taken to have a season.
const FEWEST_PAIRS: usize = 24;
/// A holiday may close a gate for a day. Up to this share of zeros, they are raised to this share of the median so
/// that logarithms can be taken; with more, effects add to square roots.
const RARE: f64 = 0.01;
/// Holidays are judged against the median of this many weeks on each side: first before the season is known, and then
/// over enough weeks to see past a month of fasting.
const LEVEL_WEEKS: [usize; 2] = [2, 7];
const DAYS_IN_A_YEAR: f64 = 365.2425;

/// Which of the smooth columns there are.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Columns {
    weekdays: usize,
    harmonics: usize,
    weekday_harmonics: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct YearlyPattern {
    scale: Power,
    floor: Option<f64>,
    columns: Columns,
    coefficients: Vec<f64>,
    holidays: Vec<(Holiday, f64)>,
    events: Events,
}

impl Columns {
    fn new(frequency: Frequency, has_season: bool) -> Self {
        let weekdays = if frequency.is_daily() { frequency.season_length() } else { 0 };
        let [harmonics, weekday_harmonics] = if has_season { [HARMONICS, WEEKDAY_HARMONICS] } else { [0, 0] };
        Self { weekdays, harmonics, weekday_harmonics }
    }

    /// The year's sines and cosines; then for each weekday its indicator, less its mean, alone and times the first few.
    fn row(self, period: Period) -> Vec<f64> {
        let angle = TAU * period.first_on(Frequency::Daily).index() as f64 / DAYS_IN_A_YEAR;
        let turn = Complex::new(angle.cos(), angle.sin());
        let turns = std::iter::successors(Some(turn), |last| Some(last * turn)).take(self.harmonics);
        let mut row: Vec<f64> = turns.flat_map(|turn| [turn.im, turn.re]).collect();
        for weekday in 0..self.weekdays as i64 {
            let indicator =
                f64::from(period.index().rem_euclid(self.weekdays as i64) == weekday) - 1.0 / self.weekdays as f64;
            row.push(indicator);
            (0..2 * self.weekday_harmonics).for_each(|wave| row.push(indicator * row[wave]));
        }
        row
    }

    /// Each column's prior deviation, as a share of the detrended series' own.
    fn priors(self) -> Vec<f64> {
        let waves = |harmonics: usize| (1..=harmonics).flat_map(|harmonic| [1.0 / harmonic as f64; 2]);
        let weekday = || std::iter::once(1.0).chain(waves(self.weekday_harmonics));
        waves(self.harmonics).chain((0..self.weekdays).flat_map(|_| weekday())).collect()
    }
}

/// The observed periods that the pattern is fitted to.
struct Sample {
    periods: Vec<Period>,
    /// x
    values: Vec<f64>,
    weights: Vec<f64>,
    /// The trend's columns: a tent for each knot, about a year apart, and a step for each collapse.
    trend: Vec<Vec<f64>>,
}

impl Sample {
    fn new(start: Period, scaled: &[f64], steps: &[usize], collapses: &[Collapse]) -> Self {
        let year = start.frequency().periods_per_year() as f64;
        let last = steps[steps.len() - 1];
        let span = (last - steps[0]) as f64;
        let segments = (span / year).floor().max(1.0);
        let column = |value: &dyn Fn(usize) -> f64| steps.iter().map(|step| value(*step)).collect::<Vec<f64>>();
        let tents = (0..=segments as usize)
            .map(|knot| column(&|step| (1.0 - ((last - step) as f64 * segments / span - knot as f64).abs()).max(0.0)));
        let inside = collapses.iter().filter(|collapse| (steps[0] + 1..last).contains(&collapse.start));
        Self {
            periods: steps.iter().map(|step| start + *step as i64).collect(),
            values: column(&|step| scaled[step]),
            weights: column(&|step| 0.5_f64.powf((last - step) as f64 / (year * HALF_LIFE_YEARS))),
            trend: tents.chain(inside.map(|collapse| column(&|step| f64::from(step < collapse.start)))).collect(),
        }
    }

    /// The smooth columns' coefficients, and the fitted values with the trend. `noise_ratio` is the noise's deviation
    /// over the detrended series'.
    fn fit(&self, columns: Columns, target: &[f64], noise_ratio: f64) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut penalties: Vec<f64> = columns.priors().iter().map(|prior| (noise_ratio / prior).powi(2)).collect();
        let smooth = penalties.len();
        penalties.resize(smooth + self.trend.len(), 0.0);
        let rows = self.periods.iter().enumerate().flat_map(|(row, period)| {
            columns.row(*period).into_iter().chain(self.trend.iter().map(move |column| column[row]))
        });
        // A column for each period.
        let design = DMatrix::from_iterator(penalties.len(), target.len(), rows);
        let mut weighted = design.clone();
        weighted.column_iter_mut().zip(&self.weights).for_each(|(mut period, weight)| period *= *weight);
        // The small constant keeps a tent that lies wholly inside a collapse from making the system singular.
        let ridge = DMatrix::from_diagonal(&DVector::from_vec(penalties).add_scalar(1e-8));
        let centre = moments::mean(target);
        let centred = DVector::from_column_slice(target).add_scalar(-centre);
        let coefficients = (&weighted * design.transpose() + ridge).cholesky()?.solve(&(weighted * centred));
        let fitted = design.tr_mul(&coefficients).add_scalar(centre);
        Some((coefficients.as_slice()[..smooth].to_vec(), fitted.data.into()))
    }
}

/// Whether the changes from one four weeks to the next repeat those of a year before.
fn has_season(scaled: &[f64], week: usize, kind: Kind) -> bool {
    let means: Vec<f64> = scaled.rchunks_exact(4 * week).map(moments::mean).collect();
    let changes = moments::differences(&means, 1);
    let centre = moments::mean(&changes);
    let products = paired(&changes, changes.get(13..).unwrap_or_default(), |a, b| (a - centre) * (b - centre));
    let pairs = moments::count(&products);
    let correlation = moments::mean(&products) / moments::variance(&changes);
    correlation * (pairs as f64).sqrt() > CLEAR_SEASON || (pairs < FEWEST_PAIRS && kind == Kind::Arrivals)
}

/// Each value less the median of those within `reach` of it.
fn off_level(values: &[f64], reach: usize) -> Vec<f64> {
    let around = |row: usize| &values[row.saturating_sub(reach)..(row + reach + 1).min(values.len())];
    (0..values.len()).map(|row| values[row] - median(around(row).iter().copied())).collect()
}

/// The scale on which the pattern adds, and the floor that it needs.
fn scale_for(values: &[f64]) -> (Power, Option<f64>) {
    let zeros = average(moments::observed(values).map(|value| f64::from(value == 0.0)));
    match zeros {
        _ if !moments::is_non_negative(values) => (Power::None, None),
        0.0 => (Power::Log, None),
        ..=RARE => (Power::Log, Some(RARE * median(values.iter().copied()))),
        _ => (Power::Sqrt, None),
    }
}

impl YearlyPattern {
    /// `None` for other frequencies, for under thirteen months of data, and where there is neither season nor holiday.
    pub fn find(data: &Data, values: &[f64], collapses: &[Collapse], control: &Control) -> Result<Option<Self>> {
        let frequency = data.start.frequency();
        let has_dates = !frequency.is_coarser_than(Frequency::Weekly) && data.season == frequency.season_length();
        if !has_dates || data.kind == Kind::ExchangeRate {
            return Ok(None);
        }
        let year = frequency.periods_per_year();
        let week = year / 52;
        let mut calm = values.to_vec();
        collapses.iter().for_each(|collapse| calm[collapse.steps(values.len())].fill(f64::NAN));
        let last = calm.iter().rposition(|value| !value.is_nan()).unwrap_or(0);
        calm[..last.saturating_sub((HALF_LIVES * HALF_LIFE_YEARS) as usize * year)].fill(f64::NAN);
        let steps: Vec<usize> = (0..calm.len()).filter(|step| !calm[*step].is_nan()).collect();
        if steps.len() < year / 2 || last - steps[0] < year + 4 * week || moments::is_constant(&calm) {
            return Ok(None);
        }

        let (scale, floor) = scale_for(&calm);
        let scaled =
            moments::mapped(&calm, |value| scale.apply(if value == 0.0 { floor.unwrap_or(0.0) } else { value }));
        let sample = Sample::new(data.start, &scaled, &steps, collapses);
        let columns = Columns::new(frequency, has_season(&scaled, week, data.kind));
        let events: Events = Event::ALL.into_iter().map(|event| (event, event.saved_from(data.start))).collect();
        control.check()?;
        let Some((coefficients, holidays)) = fit_in_turn(&sample, columns, &events, week) else { return Ok(None) };
        let is_used = |event: &Event| holidays.keys().any(|holiday| holiday.event() == Some(*event));
        let events = events.into_iter().filter(|(event, _)| is_used(event)).collect();
        let pattern = Self { scale, floor, columns, coefficients, holidays: holidays.into_iter().collect(), events };
        Ok((columns.harmonics > 0 || !pattern.holidays.is_empty()).then_some(pattern))
    }

    /// The names of its parts.
    pub fn names(&self) -> Vec<&'static str> {
        let mut names: Vec<&str> = self.holidays.iter().map(|(holiday, _)| holiday.name()).collect();
        names.sort_unstable();
        names.dedup();
        names.insert(0, Effect::SEASON);
        names
    }

    pub fn layer(&self, start: Period, length: usize) -> Layer {
        let names = self.names();
        let effects: BTreeMap<Holiday, f64> = self.holidays.iter().copied().collect();
        let mut parts: Vec<Effect> = names.iter().map(|name| Effect::new(name, vec![0.0; length])).collect();
        for step in 0..length {
            let period = start + step as i64;
            parts[0].values[step] = dot(&self.columns.row(period), &self.coefficients);
            for holiday in Holiday::all_in(period, &self.events) {
                let Some(effect) = effects.get(&holiday) else { continue };
                parts
                    .iter_mut()
                    .filter(|part| part.name == holiday.name())
                    .for_each(|part| part.values[step] += effect);
            }
        }
        Layer { floor: self.floor.unwrap_or(f64::NEG_INFINITY), ..Layer::new("calendar", self.scale, parts, length) }
    }
}

/// Holidays come first, so that the harmonics do not ring with them; then each is fitted to what the other leaves.
fn fit_in_turn(
    sample: &Sample,
    columns: Columns,
    events: &Events,
    week: usize,
) -> Option<(Vec<f64>, BTreeMap<Holiday, f64>)> {
    let candidates = Candidates::new(&sample.periods, events, columns.harmonics > 0);
    let less = |part: &[f64]| paired(&sample.values, part, |value, part| value - part);
    let (mut coefficients, mut fitted) =
        sample.fit(Columns::new(sample.periods[0].frequency(), false), &sample.values, 0.1)?;
    let detrended = moments::mean_square(&less(&fitted)).sqrt();
    let mut holidays = BTreeMap::new();
    for weeks in LEVEL_WEEKS {
        let residuals = off_level(&less(&fitted), weeks * week);
        let summed;
        (holidays, summed) = candidates.select(&residuals, &sample.weights);
        // Days within a week err together, so each is worth less than an independent one.
        let noise = robust_size(residuals) * (week as f64).sqrt();
        (coefficients, fitted) = sample.fit(columns, &less(&summed), (noise / detrended).min(week as f64))?;
    }
    coefficients.iter().all(|coefficient| coefficient.is_finite()).then_some((coefficients, holidays))
}
