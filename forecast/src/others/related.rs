//! A conditional forecast (Waggoner and Zha, 1999). The target's one-step errors y are regressed on those of the series
//! that are published sooner, X, and the target then moves by their surprises s against their own forecasts:
//!
//! ```text
//! β = (X'X + prior · diag(var))⁻¹ · X'y      over the series that have the period
//! shift = β·s        the spread is multiplied by √(1 - R²)
//! ```
//!
//! Errors are in logs, but for a series that may be negative. A missing one counts as zero, so a short series only has a
//! weaker slope. Later periods keep a fading part of the last shift.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::companion::{Companion, OwnModel};
use crate::{
    Code, Control, Outlier, Warning, checks,
    models::{Data, Effect, Marginal, RelatedSeries, Result, Run, findings},
    series::Kind,
    stats::{defined, moments},
};

/// Relations change, so only so many years count, or at least so many periods.
const YEARS: usize = 10;
const FEWEST_PERIODS: usize = 40;
/// Every slope is shrunk as by so many periods that showed no relation.
const PRIOR: f64 = 12.0;
/// With fewer errors in common with the target, a series is not used.
const FEWEST_PAIRS: usize = 6;
/// A past error counts as this many median errors at most, so that no bad value sets a slope.
const CLIPPED_AT: f64 = 4.0;
/// In median errors, which are two thirds of a deviation: a surprise counts up to four deviations, and is doubted from seven.
const LARGEST_SURPRISE: f64 = 6.0;
const DOUBTED_FROM: f64 = 10.0;
/// Past errors never show the whole of the uncertainty to be gone.
const MOST_EXPLAINED: f64 = 0.97;

/// It is stored with the constants that it runs by, so a field may be added but never changed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Related {
    scale: Scale,
    indicators: Vec<Indicator>,
    /// y'y, and the number of its terms.
    squares: f64,
    count: usize,
    /// In median errors: the most that a surprise counts, and the size from which it may be a slip.
    clipped_at: f64,
    doubted_from: f64,
    /// The share of the last shift that the next period keeps, and that each later one keeps of the one before.
    lasting: (f64, f64),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Indicator {
    id: String,
    model: OwnModel,
    scale: Scale,
    median_error: f64,
    /// Its row of X'X, its term of the prior, and its entry of X'y.
    products: Vec<f64>,
    prior: f64,
    with_target: f64,
}

/// How a value is held against its forecast.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Scale {
    /// With this added to both, so that a zero has a logarithm.
    Log(f64),
    Plain,
}

impl Scale {
    fn of(values: &[f64]) -> Self {
        /// Of the mean: small enough to leave the ratios of ordinary values alone.
        const OFFSET: f64 = 0.005;
        let mean = moments::mean(values);
        if moments::is_non_negative(values) && mean > 0.0 { Self::Log(OFFSET * mean) } else { Self::Plain }
    }

    fn error(self, value: f64, forecast: f64) -> f64 {
        match self {
            Self::Log(offset) if !forecast.is_nan() => ((value + offset) / (forecast.max(0.0) + offset)).ln(),
            _ => value - forecast,
        }
    }

    /// The size of a step's errors.
    fn deviation(self, step: &Marginal) -> f64 {
        self.error(step.point + step.deviation, step.point)
    }

    fn moved(self, step: Marginal, shift: f64) -> Marginal {
        match self {
            Self::Log(_) => step.scaled(shift.exp()),
            Self::Plain => step.shifted(shift),
        }
    }
}

/// A series' one-step errors over the last `count` periods, centred and clipped, with their median size. Those of doubtful
/// values, of a collapse and of the season after it are missing.
fn errors(data: &Data, run: &Run, scale: Scale, count: usize) -> (Vec<f64>, f64) {
    let mut all = moments::paired(&run.believed(data.values()), &run.one_step, |value, fit| scale.error(value, fit));
    for steps in checks::screened(data)[0].shocks().map(|shock| shock.steps(data.length())) {
        all[steps.start..(steps.end + data.season).min(data.length())].fill(f64::NAN);
    }
    let mut last: Vec<f64> = all.into_iter().rev().chain(std::iter::repeat(f64::NAN)).take(count).collect();
    let sizes = moments::sorted(moments::observed(&last).map(f64::abs).collect());
    let median = sizes.get(sizes.len() / 2).copied().unwrap_or(0.0);
    last.iter_mut().for_each(|error| *error = error.clamp(-CLIPPED_AT * median, CLIPPED_AT * median));
    let mean = moments::mean(&last);
    (moments::mapped(&last, |error| error - mean), median)
}

/// Σ a·b where both are there.
fn product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).filter(|product| !product.is_nan()).sum()
}

/// What the indicators that have one period say of it.
struct News {
    /// Each indicator's part of the shift.
    parts: Vec<f64>,
    /// The share of the target's variance that they explain.
    explained: f64,
}

impl Related {
    pub fn learn(
        data: &Data,
        run: &Run,
        companions: &[Companion],
        warnings: &mut Vec<Warning>,
        control: &Control,
    ) -> Result<(Self, Vec<RelatedSeries>)> {
        let a_year = data.start.frequency().periods_per_year();
        let periods = (YEARS * a_year).max(FEWEST_PERIODS);
        let scale = Scale::of(data.values());
        let (target, _) = errors(data, run, scale, periods);

        let mut indicators = Vec::new();
        let mut columns = Vec::new();
        let mut described = Vec::new();
        for companion in companions {
            let id = &companion.id;
            let mut correlation = None;
            if let Some(past) = &companion.past
                && let Some(fitted) = OwnModel::fit(past, control)?
            {
                let scale = Scale::of(past.values());
                let (own, median_error) = errors(past, &fitted.run, scale, periods);
                let own = moments::paired(&own, &target, |own, target| moments::where_observed(target, own));
                let beside = moments::paired(&target, &own, |target, own| moments::where_observed(own, target));
                let with_target = product(&own, &target);
                correlation = defined(with_target / (product(&own, &own) * product(&beside, &beside)).sqrt());
                correlation = correlation.filter(|_| moments::count(&own) >= FEWEST_PAIRS);
                if correlation.is_some() {
                    let prior = PRIOR * moments::mean_square(&own);
                    let model = fitted.own.clone();
                    indicators.push(Indicator {
                        id: id.clone(),
                        model,
                        scale,
                        median_error,
                        products: Vec::new(),
                        prior,
                        with_target,
                    });
                    columns.push(own);
                }
            }
            let periods_ahead = companion.later.iter().rposition(|value| !value.is_nan()).map_or(0, |last| last + 1);
            let reason = match correlation {
                None => Some(format!("has fewer than {FEWEST_PAIRS} periods that can be held against the target's")),
                Some(_) => (periods_ahead == 0).then(|| "has no value after the target's last".to_owned()),
            };
            warnings.extend(reason.map(|reason| {
                Warning::new(Code::RelatedUnused, format!("{id} {reason}, so it adds nothing yet.")).about(id)
            }));
            described.push(RelatedSeries::new(id, periods_ahead, correlation));
        }
        for (indicator, own) in indicators.iter_mut().zip(&columns) {
            indicator.products = columns.iter().map(|other| product(own, other)).collect();
        }

        // A rate is a random walk. Of a surprise in arrivals, trials on months kept 0.6, fading by 0.9 a month.
        let lasting =
            if data.kind == Kind::ExchangeRate { (1.0, 1.0) } else { (0.6, 0.9_f64.powf(12.0 / a_year as f64)) };
        let squares = product(&target, &target);
        let count = moments::count(&target);
        Ok((
            Self {
                scale,
                indicators,
                squares,
                count,
                clipped_at: LARGEST_SURPRISE,
                doubted_from: DOUBTED_FROM,
                lasting,
            },
            described,
        ))
    }

    /// For each period after the origin that the indicator has: its surprise, and how much of the period that is of.
    fn surprises(
        &self,
        indicator: &Indicator,
        companion: &Companion,
        run: &mut Run,
        control: &Control,
    ) -> Result<Vec<Option<(f64, f64)>>> {
        /// A slip of the pen is a factor of ten, and a real month seldom more than this.
        const LEAST_SLIP: f64 = 2.5;
        let Some(past) = companion.past.as_ref().filter(|_| !companion.later.is_empty()) else { return Ok(Vec::new()) };
        let Some(theirs) = indicator.model.forecast(past, companion.later.len(), control)? else {
            return Ok(Vec::new());
        };
        let mut doubtful = Vec::new();
        let mut surprises = Vec::new();
        for (step, (value, forecast)) in companion.later.iter().zip(&theirs.forecast.steps).enumerate() {
            let surprise = indicator.scale.error(*value, forecast.point);
            // Errors add up as a random walk's do, at most.
            let usual = indicator.median_error * ((step + 1) as f64).sqrt();
            let may_be_real = matches!(indicator.scale, Scale::Log(_)) && surprise.abs() < LEAST_SLIP.ln();
            let is_doubtful = surprise.abs() > self.doubted_from * usual && !may_be_real;
            doubtful.extend(
                is_doubtful.then(|| Outlier::new(past.start + (past.length() + step) as i64, *value, forecast.point)),
            );
            let share = if step + 1 == companion.later.len() { companion.last_share } else { 1.0 };
            let believed = defined(surprise).filter(|_| !is_doubtful);
            surprises.push(
                believed.map(|surprise| (surprise.clamp(-self.clipped_at * usual, self.clipped_at * usual), share)),
            );
        }
        run.warnings.extend(findings::suspect_values(&indicator.id, &doubtful, "The forecast does not follow that."));
        Ok(surprises)
    }

    /// `surprises` has one for each indicator.
    fn news(&self, surprises: &[Option<(f64, f64)>]) -> Option<News> {
        let known: Vec<(usize, (f64, f64))> =
            surprises.iter().enumerate().filter_map(|(place, own)| Some((place, (*own)?))).collect();
        let least_share = known.iter().map(|(_, (_, share))| *share).reduce(f64::min)?;
        let own = |row: usize| &self.indicators[known[row].0];
        let products = DMatrix::from_fn(known.len(), known.len(), |row, column| own(row).products[known[column].0]);
        let with_target = DVector::from_fn(known.len(), |row, _| own(row).with_target);
        let prior = DMatrix::from_diagonal(&DVector::from_fn(known.len(), |row, _| own(row).prior));
        let slopes = (&products + prior).cholesky()?.solve(&with_target);

        // 1 - R² by the final prediction error, which charges for each slope.
        let left = self.squares - 2.0 * slopes.dot(&with_target) + slopes.dot(&(products * &slopes));
        let charge = (self.count + known.len()) as f64 / self.count.saturating_sub(known.len()).max(1) as f64;
        let explained = defined(1.0 - charge * left / self.squares)?.clamp(0.0, MOST_EXPLAINED);
        let mut parts = vec![0.0; surprises.len()];
        for ((place, (surprise, share)), slope) in known.iter().zip(&slopes) {
            parts[*place] = slope * surprise * share.sqrt();
        }
        Some(News { parts, explained: explained * least_share })
    }

    pub fn apply(&self, run: &mut Run, companions: &[Companion], control: &Control) -> Result<()> {
        let mut all = Vec::new();
        for indicator in &self.indicators {
            let companion = companions.iter().find(|companion| companion.id == indicator.id);
            all.push(
                companion.map(|own| self.surprises(indicator, own, run, control)).transpose()?.unwrap_or_default(),
            );
        }
        let mut effects: Vec<Effect> = self.indicators.iter().map(|own| Effect::new(&own.id, Vec::new())).collect();
        // The last news as it stands in this period, with the deviation that it explains.
        let mut standing = (vec![0.0; all.len()], 0.0);
        let mut kept = self.lasting.0;
        run.forecast = std::mem::take(&mut run.forecast).map(|ahead, step| {
            let deviation = self.scale.deviation(&step);
            match self.news(&all.iter().map(|own| own.get(ahead).copied().flatten()).collect::<Vec<_>>()) {
                Some(News { parts, explained }) => {
                    standing = (parts, explained.sqrt() * deviation);
                    kept = self.lasting.0;
                }
                None => {
                    standing = (moments::mapped(&standing.0, |part| kept * part), kept * standing.1);
                    kept = self.lasting.1;
                }
            }
            let (parts, explained) = &standing;
            let shift: f64 = parts.iter().sum();
            let left = defined(1.0 - (explained / deviation).powi(2)).unwrap_or(1.0);
            let before = step.point;
            let step = self.scale.moved(step, shift).stretched(left.clamp(1.0 - MOST_EXPLAINED, 1.0).sqrt());
            let rate = if shift == 0.0 { 0.0 } else { (step.point - before) / shift };
            effects.iter_mut().zip(parts).for_each(|(effect, part)| effect.values.push(rate * part));
            step
        });
        run.effects.extend(effects);
        Ok(())
    }
}
