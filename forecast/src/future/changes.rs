//! Why a total moved between two forecasts. The earlier one's periods are replaced by the later one's in four steps, and
//! each part is what its step does to the total, so the parts sum to the change whatever the statistic:
//!
//! ```text
//! before ─ revisions ─ actuals ─ adjustments ─ outlook ─► after
//! ```

use std::{collections::HashMap, ops::RangeInclusive};

use serde::Serialize;
use utoipa::ToSchema;

use super::{Days, FURTHEST};
use crate::{
    joint::{Demand, Joint, Outline},
    models::{Result, check_range},
    series::{Period, Statistic},
    stats::{defined, moments},
};

/// Series × periods, which two vintages hold in 480 MB.
const MOST_CELLS: usize = 10_000_000;

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Change)]
pub struct ChangeRow {
    pub series: String,
    pub from: Period,
    pub to: Period,
    /// Null if the earlier forecast has no such total.
    #[schema(required)]
    pub before: Option<f64>,
    #[schema(required)]
    pub after: Option<f64>,
    /// They sum to `after - before`.
    #[schema(required)]
    pub parts: Option<Parts>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ToSchema)]
#[schema(as = ChangeParts)]
pub struct Parts {
    /// Periods that have come, against their forecast.
    pub actuals: f64,
    /// Actuals that were changed.
    pub revisions: f64,
    /// The change in the scenario's effect on the periods that are still to come.
    pub adjustments: f64,
    /// The change in the baseline of those periods.
    pub outlook: f64,
}

/// One period, as one forecast had it.
#[derive(Clone, Copy)]
struct Cell {
    value: f64,
    /// What a scenario added to it.
    effect: f64,
    is_actual: bool,
}

/// One series over one stretch.
#[derive(Clone)]
struct Stretch {
    from: Period,
    to: Period,
    statistic: Statistic,
    /// `None` if it lacks an actual.
    cells: Option<Vec<Cell>>,
}

/// One series in one forecast.
#[derive(Clone)]
pub struct Reading {
    pub series: String,
    /// The members that a group is the sum of.
    leaves: Vec<String>,
    stretches: Vec<Stretch>,
}

/// What one forecast says of some stretches, period by period.
#[derive(Clone)]
pub struct Vintage {
    pub stretches: Vec<Days>,
    pub readings: Vec<Reading>,
}

impl Vintage {
    /// How many periods after `origin` the stretches end.
    pub fn reach(stretches: &[Days], origin: Period) -> Result<usize> {
        let reach = stretches.iter().map(|days| *days.steps(origin).end()).fold(1, i64::max) as usize;
        check_range("the number of periods to forecast", reach, 1, FURTHEST)?;
        Ok(reach)
    }

    pub fn demand(stretches: &[Days], outline: &Outline) -> Result<Demand> {
        let size = outline.size(Self::reach(stretches, outline.origin)?);
        let periods: usize = stretches.iter().map(|days| days.steps(outline.origin).count()).sum();
        check_range("series × periods to compare", size.series * periods, 0, MOST_CELLS)?;
        let demand = size.demand(0, 0)?;
        Ok(Demand { bytes: demand.bytes + size.series * periods * size_of::<Cell>(), ..demand })
    }

    /// Of the `only` series and the members under it, or else of all.
    pub(crate) fn of(joint: &Joint, stretches: Vec<Days>, only: Option<&str>) -> Self {
        let mut nodes: Vec<usize> = match only.and_then(|only| joint.structure.place_of(only)) {
            Some(node) => joint.structure.leaves(node).into_iter().chain([node]).collect(),
            None => (0..joint.count()).collect(),
        };
        nodes.dedup();
        let reading = |node: usize| Reading {
            series: joint.name(node).into(),
            leaves: joint.structure.leaf_names(node),
            stretches: stretches.iter().map(|days| Stretch::of(joint, node, days.steps(joint.origin))).collect(),
        };
        Self { readings: nodes.into_iter().map(reading).collect(), stretches }
    }

    /// A row for each of its series and stretches. `earlier` must be of the same stretches.
    pub fn changes_since(&self, earlier: &[Reading]) -> Vec<ChangeRow> {
        let earlier: HashMap<&str, &Reading> = earlier.iter().map(|reading| (&*reading.series, reading)).collect();
        let mut known = HashMap::<(&str, usize), Parts>::new();
        let mut rows = Vec::new();
        // Members come before their groups.
        for reading in &self.readings {
            let old = earlier.get(&*reading.series);
            for (place, new) in reading.stretches.iter().enumerate() {
                let is_comparable =
                    |old: &&Stretch| (old.from, old.to, old.statistic) == (new.from, new.to, new.statistic);
                let old_stretch = old.and_then(|old| old.stretches.get(place)).filter(is_comparable);
                let own = old_stretch.and_then(|old| new.parts_since(old));
                // A group has no actual while a member is late, so only its members can tell the parts apart.
                let is_same_sum = !reading.leaves.is_empty() && old.is_some_and(|old| old.leaves == reading.leaves);
                let of_members = |own: Parts| {
                    let members = reading.leaves.iter().map(|leaf| known.get(&(&**leaf, place)).copied());
                    let members: Option<Vec<Parts>> = members.collect();
                    members
                        .filter(|_| is_same_sum && new.statistic.is_linear())
                        .map_or(own, |members| own.shared_as(&members))
                };
                let parts = own.map(of_members);
                known.extend(parts.map(|parts| ((&*reading.series, place), parts)));
                rows.push(ChangeRow {
                    series: reading.series.clone(),
                    from: new.from,
                    to: new.to,
                    before: old_stretch.and_then(Stretch::total),
                    after: new.total(),
                    parts,
                });
            }
        }
        rows
    }
}

impl Parts {
    pub fn sum(&self) -> f64 {
        self.actuals + self.revisions + self.adjustments + self.outlook
    }

    /// The same change, in the parts that `members` sum to.
    fn shared_as(self, members: &[Self]) -> Self {
        let of = |part: fn(&Self) -> f64| members.iter().map(part).sum::<f64>();
        let actuals = of(|member| member.actuals);
        let revisions = of(|member| member.revisions);
        let adjustments = of(|member| member.adjustments);
        Self { actuals, revisions, adjustments, outlook: self.sum() - actuals - revisions - adjustments }
    }
}

impl Stretch {
    fn of(joint: &Joint, node: usize, aheads: RangeInclusive<i64>) -> Self {
        let track = &joint.tracks[node];
        let last_seen = joint.last_seen(node);
        let cell = |ahead: i64| match joint.step(ahead).filter(|_| ahead > last_seen) {
            Some(step) => {
                let value = joint.points[(node, step)];
                let effect = joint.baseline.as_ref().map_or(0.0, |baseline| value - baseline[(node, step)]);
                Cell { value, effect, is_actual: false }
            }
            None => {
                let value = track.actual(joint.origin + ahead, joint.structure.nodes[node].kind);
                Cell { value, effect: 0.0, is_actual: true }
            }
        };
        let is_whole = joint.span(node, &aheads, track.statistic).gaps.is_empty();
        Self {
            from: joint.origin + *aheads.start(),
            to: joint.origin + *aheads.end(),
            statistic: track.statistic,
            cells: is_whole.then(|| aheads.map(cell).collect()),
        }
    }

    /// Holidays have no value, and do not count.
    fn statistic_of(&self, values: impl Iterator<Item = f64>) -> Option<f64> {
        let values: Vec<f64> = moments::observed(&values.collect::<Vec<_>>()).collect();
        defined(self.statistic.finished(self.statistic.running(&values), values.len()))
    }

    fn total(&self) -> Option<f64> {
        self.statistic_of(self.cells.as_ref()?.iter().map(|cell| cell.value))
    }

    fn parts_since(&self, earlier: &Self) -> Option<Parts> {
        let pairs = earlier.cells.as_ref()?.iter().zip(self.cells.as_ref()?);
        let after_step =
            |value: fn(&Cell, &Cell) -> f64| self.statistic_of(pairs.clone().map(|(old, new)| value(old, new)));
        let revised = after_step(|old, new| if old.is_actual { new.value } else { old.value })?;
        let arrived = after_step(|old, new| if old.is_actual || new.is_actual { new.value } else { old.value })?;
        let adjusted = after_step(|old, new| match old.is_actual || new.is_actual {
            true => new.value,
            false => old.value + (new.effect - old.effect),
        })?;
        Some(Parts {
            revisions: revised - earlier.total()?,
            actuals: arrived - revised,
            adjustments: adjusted - arrived,
            outlook: self.total()? - adjusted,
        })
    }
}
