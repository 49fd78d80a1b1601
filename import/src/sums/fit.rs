//! Judges whether some series add up to another: within rounding, and beyond chance.

use ramal_engine::series::Series;

/// Over all periods, rounding may move a total by this share of its size and no more.
const MOST_MISFIT: f64 = 0.01;
/// What adding floating-point numbers may lose, as a share of the result.
const ARITHMETIC_ERROR: f64 = 1e-9;

/// The fewest periods that must add up beside one that does not, for that to be a slip.
const FEWEST_BESIDE_A_SLIP: usize = 4;

/// The work that a search may still do, counted in values looked at.
pub struct Budget(usize);

impl Budget {
    pub fn new(steps: usize) -> Self {
        Self(steps)
    }

    /// Tells whether there was enough left.
    pub fn spend(&mut self, steps: usize) -> bool {
        self.0 = self.0.saturating_sub(steps);
        !self.is_spent()
    }

    pub fn is_spent(&self) -> bool {
        self.0 == 0
    }
}

/// A series, with what the search asks about it again and again.
pub struct Term<'a> {
    start: i64,
    values: &'a [f64],
    /// The largest size of a value.
    pub peak: f64,
    /// The sum of the sizes of its values, which one slip changes little.
    pub bulk: f64,
    pub has_negatives: bool,
    pub is_called_total: bool,
}

/// One period of a total, on which most wrong choices of parts fail at the cost of one value each.
#[derive(Clone, Copy)]
pub struct Probe {
    pub period: i64,
    pub value: f64,
}

impl<'a> Term<'a> {
    pub fn new(series: &'a Series, is_called_total: bool) -> Self {
        let values = series.values();
        Self {
            start: series.start().index(),
            values,
            peak: values.iter().fold(0.0, |peak, value| value.abs().max(peak)),
            bulk: series.observations().map(|(_, value)| value.abs()).sum(),
            has_negatives: values.iter().any(|value| *value < 0.0),
            is_called_total,
        }
    }

    pub fn is_zero(&self) -> bool {
        self.peak == 0.0
    }

    /// The value in the period with this index; NaN where there is none.
    pub fn at(&self, period: i64) -> f64 {
        usize::try_from(period - self.start).ok().and_then(|step| self.values.get(step)).copied().unwrap_or(f64::NAN)
    }

    /// What it adds to a total in the probe's period.
    pub fn share_of(&self, probe: Probe) -> f64 {
        Some(self.at(probe.period)).filter(|value| !value.is_nan()).unwrap_or(0.0)
    }

    /// A period near the middle, because a total may begin before its parts or end after them; and a second, where the
    /// first may be the one with a slip. None if all are zero.
    pub fn probes(&self) -> impl Iterator<Item = Probe> {
        let middle = self.values.len() / 2;
        let steps = (middle..self.values.len()).chain((0..middle).rev()).filter(|&step| self.values[step].abs() > 0.0);
        let count = if self.values.len() > FEWEST_BESIDE_A_SLIP { 2 } else { 1 };
        steps.take(count).map(|step| Probe { period: self.start + step as i64, value: self.values[step] })
    }

    /// How far a sum may miss the probe and still be worth a full trial.
    pub fn slack(&self) -> f64 {
        self.peak * MOST_MISFIT
    }

    /// The power of ten to which the values are rounded, up to thousands; 0 if they are not rounded.
    pub fn unit(&self) -> f64 {
        let divides_all = |unit: &f64| {
            let is_off = |value: &f64| ((value / unit).round() - value / unit).abs() > 1e-4;
            !self.values.iter().any(is_off)
        };
        (-6..=3).rev().map(|power| 10_f64.powi(power)).find(divides_all).unwrap_or(0.0)
    }
}

/// The running sum of some parts, over the periods of a total.
pub struct Trial<'a> {
    total: &'a Term<'a>,
    unit: f64,
    /// NaN where no part has a value.
    sums: Vec<f64>,
    /// The parts that are not all zero.
    parts: usize,
}

impl<'a> Trial<'a> {
    pub fn new(total: &'a Term<'a>) -> Self {
        Self { total, unit: total.unit(), sums: vec![f64::NAN; total.values.len()], parts: 0 }
    }

    /// The steps that adding a part, or judging the sum, takes.
    pub fn cost(&self) -> usize {
        self.sums.len()
    }

    /// A missing value adds nothing. Tells whether the part has any period in common with the total.
    pub fn add(&mut self, part: &Term) -> bool {
        let mut overlaps = false;
        for (period, sum) in (self.total.start..).zip(&mut self.sums) {
            let value = part.at(period);
            if !value.is_nan() {
                *sum = if sum.is_nan() { value } else { *sum + value };
                overlaps = true;
            }
        }
        self.parts += usize::from(!part.is_zero());
        overlaps
    }

    /// Whether the total would only repeat one part.
    pub fn is_copy(&self) -> bool {
        self.parts < 2
    }

    /// The periods in which the parts miss the total by more than rounding, each with the total less the parts.
    pub fn misses(&self) -> impl Iterator<Item = (i64, f64)> {
        let gaps = (self.total.start..).zip(self.total.values.iter().zip(&self.sums));
        gaps.filter(|(_, (value, sum))| self.is_miss(**value, **sum))
            .map(|(period, (value, sum))| (period, value - sum))
    }

    fn is_miss(&self, value: f64, sum: f64) -> bool {
        // Each part, and the total, may have been rounded by half a unit.
        let rounding = if self.is_copy() { 0.0 } else { self.unit * (self.parts + 1) as f64 / 2.0 };
        (value - sum).abs() > rounding + value.abs() * ARITHMETIC_ERROR
    }

    /// The sum of the gaps between the total and its parts; `None` if they fail to add up in more than one period.
    ///
    /// Among many `choices` of parts, some match a few digits by chance. So unless the total is called one, the
    /// digits that match must be more than those of the number of choices.
    pub fn misfit(&self, choices: f64) -> Option<f64> {
        let mut slip = None;
        let mut misfit = 0.0;
        let mut size = 0.0;
        let mut digits = 0.0;
        let mut covered = 0;
        let mut uncovered = 0;
        let mut previous = 0.0;
        for (&value, &sum) in self.total.values.iter().zip(&self.sums).filter(|(value, _)| !value.is_nan()) {
            if sum.is_nan() {
                uncovered += usize::from(value != 0.0);
                continue;
            }
            let gap = (value - sum).abs();
            let noise = value.abs() * ARITHMETIC_ERROR;
            if self.is_miss(value, sum) {
                if self.is_copy() || slip.replace(gap).is_some() {
                    return None;
                }
                continue;
            }
            misfit += gap;
            size += value.abs();
            covered += usize::from(value != 0.0);
            // A value that only repeats the last one proves nothing new.
            if value != 0.0 && value != previous {
                digits += (value.abs() / self.unit.max(gap * 2.0).max(noise)).log10().max(0.0);
            }
            previous = value;
        }
        let is_beyond_chance = self.total.is_called_total && slip.is_none() || digits > choices.log10() + 1.0;
        let fewest = if slip.is_some() { FEWEST_BESIDE_A_SLIP } else { 1 };
        let adds_up = covered >= fewest.max(uncovered) && misfit <= size * MOST_MISFIT && is_beyond_chance;
        adds_up.then_some(misfit + slip.unwrap_or(0.0))
    }
}
