//! What the forecaster knows and the history does not, as one step on a joint forecast. `docs/scenarios.md` has the rules.
//!
//! | Step | Does | Where |
//! |---|---|---|
//! | place | finds each adjustment's node and periods, and who shares in it | `placement` |
//! | undo | takes what `add` and `percent` have brought so far out of the actuals, for the models to be fitted again | `past` |
//! | move | moves and stretches the members' distributions, one adjustment after another | `moves` |
//! | cap | holds points and paths under the caps, and adds them up | `caps`, `adjusted` |
//! | verify | refuses what cannot hold together, and warns of what did nothing or was undone | `verify` |

mod adjusted;
mod adjustment;
mod caps;
mod checks;
mod moves;
mod past;
mod placement;
#[cfg(test)]
mod tests;
mod verify;

use std::collections::HashMap;

pub use adjustment::{Adjustment, Change};
pub use checks::{MOST_ADJUSTMENTS, check_adjustments};
use serde::{Deserialize, Serialize};

use self::{caps::Caps, moves::Moves, past::Past, placement::Placement};
use crate::{
    Control, ForecastRow, Warning,
    future::{Days, FURTHEST},
    joint::{Baseline, Joint, Outline, Refits},
    models::Result,
    series::Period,
};

/// It is stored, so a field may be added but never changed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scenario {
    pub id: String,
    pub adjustments: Vec<Adjustment>,
    /// For each adjustment, the first period that had no actual when it was saved. One with no `from` stays anchored
    /// there, so that its effect is not counted twice as actuals arrive.
    #[serde(default)]
    pub began: Vec<Option<Period>>,
}

impl Scenario {
    /// The adjustments that name a series of this forecast, each with its place in the scenario and its node.
    fn on(&self, outline: &Outline) -> impl Iterator<Item = (usize, &Adjustment, usize)> {
        let nodes: HashMap<String, usize> =
            outline.structure.nodes.iter().map(|node| node.name.clone()).zip(0..).collect();
        let all = self.adjustments.iter().enumerate();
        all.filter_map(move |(index, adjustment)| Some((index, adjustment, *nodes.get(&adjustment.series)?)))
    }

    pub fn names(&self, series: &str) -> bool {
        self.adjustments.iter().any(|adjustment| adjustment.series == series)
    }

    pub fn quantiles_on(&self, outline: &Outline) -> usize {
        self.on(outline).filter(|(_, adjustment, _)| adjustment.quantile.is_some()).count()
    }

    /// How far to forecast for a read of `reach` periods: to the end of every total that begins within it.
    pub fn reach(&self, outline: &Outline, mut reach: usize) -> Result<usize> {
        let ahead = |period: Period| Days::between(period, period).steps(outline.origin);
        let mut totals: Vec<_> =
            self.on(outline).filter(|(_, adjustment, _)| adjustment.change().is_of_a_total()).collect();
        totals.sort_by_key(|(_, adjustment, _)| adjustment.from.map(Period::first_day));
        for (index, adjustment, _) in totals {
            if adjustment.from.is_some_and(|from| *ahead(from).start() > reach as i64) {
                break;
            }
            let end = adjustment.to.map_or(outline.wanted.horizon as i64, |to| *ahead(to).end());
            if end > FURTHEST as i64 {
                return Err(
                    adjustment.refused(index, format!("it ends more than {FURTHEST} periods ahead; shorten it"))
                );
            }
            reach = reach.max(end.max(0) as usize);
        }
        Ok(reach)
    }
}

/// Whether the fault lies in a scenario, and not in the forecast that it was applied to.
pub fn is_refusal(error: &crate::Error) -> bool {
    matches!(error.code(), "invalid_adjustment" | "conflicting_adjustments")
}

/// Whether a scenario has moved any of these points.
pub fn is_adjusted(rows: &[ForecastRow]) -> bool {
    rows.iter().any(|row| row.baseline.is_some_and(|baseline| baseline != row.point))
}

/// The baseline under the scenario, to `reach` periods after the origin at least.
pub(crate) fn apply(
    scenario: &Scenario,
    baseline: &dyn Baseline,
    refits: &mut Refits,
    reach: usize,
    control: &Control,
) -> Result<(Joint, Vec<Warning>)> {
    let outline = baseline.outline();
    let whole_reach = scenario.reach(&outline, reach)?;
    let unadjusted = baseline.joint(whole_reach, control)?;
    let placement = Placement::new(scenario, &outline, &unadjusted);

    let past = Past::undo(&placement, control)?;
    let net = match past.effects.0.is_empty() {
        true => unadjusted.clone(),
        false => baseline.joint_less(&past.effects, refits, whole_reach, control).map_err(in_refit)?,
    };
    let moves = Moves::make(&placement, &past, &net, control)?;
    let caps = Caps::new(&placement)?;
    let joint = adjusted::joint(&unadjusted, net, &moves, caps);
    let warnings = verify::verify(&placement, &moves, &joint, reach)?;
    Ok((joint, warnings))
}

fn in_refit(error: crate::Error) -> crate::Error {
    if error.is_interruption() { error } else { error.within("with the scenario's effects taken out of the actuals") }
}
