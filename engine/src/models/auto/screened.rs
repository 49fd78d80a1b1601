//! The screen's findings, as a fit saves them. A run screens again only if the values have changed.

use serde::{Deserialize, Serialize};

use super::layer::Layer;
use crate::{
    models::{Data, findings::screen_target, splice::Splice},
    stats::{
        moments::{self, mapped},
        screen::{Collapse, Findings, ScreenInput, Search},
    },
};

/// The screen's findings, with what is needed to screen later data for the same frozen members.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Screened {
    search: Search,
    /// Of the values that were screened.
    fingerprint: u64,
    /// The doubts are in the units of the adjusted series.
    pub findings: Findings,
    /// The step at which the members' series starts.
    first: usize,
    /// Brings today's units to those that the members were fitted in. It is 1 unless an update meets a new level.
    pub unit: f64,
}

/// FNV-1a, a value at a time.
fn fingerprint(values: &[f64]) -> u64 {
    let bits = values.iter().map(|value| if value.is_nan() { u64::MAX } else { value.to_bits() });
    bits.fold(0xcbf2_9ce4_8422_2325, |hash, bits| (hash ^ bits).wrapping_mul(0x0100_0000_01b3).rotate_left(29))
}

/// Straight lines across the closed periods that lie between open ones, so that the members see a whole season.
pub fn with_closed_filled(mut values: Vec<f64>, findings: &Findings, data: &Data) -> Vec<f64> {
    if findings.closed.is_empty() {
        return values;
    }
    let filled = moments::interpolated(&values);
    let first = values.iter().position(|value| !value.is_nan()).unwrap_or(0);
    let last = values.iter().rposition(|value| !value.is_nan()).unwrap_or(0);
    for step in (first..last).filter(|step| findings.closed.contains(data.start + *step as i64)) {
        values[step] = filled[step];
    }
    values
}

impl Screened {
    pub fn new(data: &Data, search: Search) -> Self {
        let findings = screen_target(data, &data.targets[0], search);
        let mut usable = findings.open(data.values(), data.start);
        findings.collapses.iter().for_each(|collapse| usable[collapse.steps(data.length())].fill(f64::NAN));
        let first = usable.iter().position(|value| !value.is_nan()).unwrap_or(0);
        Self { search, fingerprint: fingerprint(data.values()), findings, first, unit: 1.0 }
    }

    /// The open values in the members' units.
    pub fn open(&self, data: &Data) -> Vec<f64> {
        mapped(&self.findings.open(data.values(), data.start), |value| value * self.unit)
    }

    pub fn without(&self, layers: &[Layer], data: &Data) -> Vec<f64> {
        layers.iter().fold(self.open(data), |values, layer| layer.remove(&values))
    }

    /// A holiday or a regressor may explain a value that looked doubtful, so they are all judged again without those.
    pub fn judged_without(mut self, layers: &[Layer], data: &Data) -> Self {
        if self.search.outliers && (!layers.is_empty() || self.unit != 1.0) {
            let adjusted = self.without(layers, data);
            self.findings.judge_again(&ScreenInput::new(&adjusted, data.start, data.season, data.kind));
        }
        self
    }

    pub fn splice_of<'a>(&self, collapses: impl Iterator<Item = &'a Collapse>, data: &Data) -> Splice {
        let collapses: Vec<Collapse> = collapses.cloned().collect();
        Splice::new(&collapses, data.season, data.length()).starting_at(self.first)
    }

    pub fn splice(&self, data: &Data) -> Splice {
        self.splice_of(self.findings.collapses.iter(), data)
    }

    /// What the first value is multiplied by on its way to the members.
    fn first_factor(&self) -> f64 {
        let later = self.findings.collapses.iter().filter(|collapse| collapse.start > self.first);
        self.findings.unit_at(self.first) * later.map(|collapse| collapse.resumed_at).product::<f64>()
    }

    /// The findings for data that has grown or been revised since the fit. The members are frozen, so their series
    /// still starts at the same step and in the same units.
    pub fn again_if_changed(&self, data: &Data, layers: &[Layer]) -> Option<Self> {
        if fingerprint(data.values()) == self.fingerprint {
            return None;
        }
        let mut again = Self { first: self.first, ..Self::new(data, self.search) };
        let spans_first =
            |collapse: &Collapse| collapse.start <= self.first && collapse.end.is_none_or(|end| end > self.first);
        again.findings.collapses.retain(|collapse| !spans_first(collapse));
        again.unit = self.first_factor() / again.first_factor();
        Some(again.judged_without(layers, data))
    }
}
