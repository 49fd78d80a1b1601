//! What a stretch away from the level is. Its explanations are compared, and the cheapest stands:
//!
//! | Explanation | Says | Costs |
//! |---|---|---|
//! | noise | nothing happened | surprise(the jump) + surprise(the way back, if it came back) |
//! | episode | the values are wrong, or a passing event | [`EPISODE`] + surprise(how far from the old level it came back) |
//! | new level | it is counted differently, or has moved for good | [`NEW_LEVEL`] |
//! | new unit | the same, by a clean power of ten | nothing |
//! | collapse | a deep fall, which `collapse` follows to its end | nothing |
//!
//! A surprise is minus the log density of Student's t with four degrees of freedom, at a move in units of the series'
//! usual change. A single value is an episode too, but `doubt` has the last word on it. A stretch for which
//! noise only just wins is drawn in without a warning, so that what the screen lets through has bounded influence.

use serde::{Deserialize, Serialize};

use super::{
    collapse::{Collapse, OPENING_DEPTH},
    doubt::Doubt,
    input::ScreenInput,
    limit::{FEWEST_VALUES, SLIP, VOLUME},
    moves::Moves,
    stretch::Stretch,
};
use crate::stats::moments;

/// The surprise of two jumps of three deviations.
const EPISODE: f64 = 5.9;
/// The surprise of one jump of six.
const NEW_LEVEL: f64 = 5.8;
/// A stretch that may be an episode is drawn in once noise costs this much more than its return: two jumps of 1.4.
const BOUND: f64 = 2.0;
/// A series that finds more new levels than this has no units to speak of.
const MOST_BREAKS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LevelBreak {
    /// The first step at the new level.
    pub step: usize,
    /// The new level over the old.
    pub factor: f64,
}

/// The data ends in a stretch that is too short to tell an episode from a new level.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Undecided {
    pub step: usize,
    /// The level under the reading that was not taken, over the level under the one that was.
    pub factor: f64,
}

#[derive(Default)]
pub struct Stretches {
    pub breaks: Vec<LevelBreak>,
    /// The values of the episodes, in the units that they were given in.
    pub doubts: Vec<Doubt>,
    pub undecided: Option<Undecided>,
    /// The step before which the series had hardly begun.
    pub begins: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Explanation {
    Noise,
    /// Noise, but so nearly an episode that only this share of it is kept.
    Bounded(f64),
    Episode,
    NewLevel,
    NewUnit(f64),
    Collapse,
}

/// Of a move of this `size`. A rate's usual change counts double, as it does in its limit for one value.
fn surprise(stretch: &Stretch, size: f64) -> f64 {
    let limit = stretch.input.limit();
    let deviations = VOLUME.deviations * size / (limit.deviations * stretch.deviation).hypot(limit.least);
    2.5 * (deviations * deviations / 4.0).ln_1p()
}

/// The explanations that the stretch's shape allows, each with its cost.
fn costs(stretch: &Stretch, is_in_collapse: bool, last_break: Option<&LevelBreak>) -> Vec<(Explanation, f64)> {
    let way_back = stretch.back.map_or(0.0, |back| stretch.way_back(back));
    let noise = surprise(stretch, stretch.height()) + surprise(stretch, way_back);
    let mut costs = vec![(Explanation::Noise, noise)];
    let unit = stretch.unit();
    // The shapes take time to measure, and most jumps are small.
    if unit.is_none() && noise < BOUND {
        return costs;
    }

    // From far below its old level a series may rise to anywhere up to that, and in a collapse fall again too.
    let is_rebound = (stretch.height() > 0.0 || is_in_collapse) && stretch.is_below_old_peak();
    costs.extend(stretch.is_collapse().then_some((Explanation::Collapse, 0.0)));
    match (stretch.back, unit) {
        (Some(_), Some(_)) => costs.insert(0, (Explanation::Episode, 0.0)),
        (Some(back), None) if stretch.is_clear_cut(back) && !(is_rebound && is_in_collapse) => {
            costs.push((Explanation::Episode, EPISODE + surprise(stretch, back)));
        }
        (None, Some(factor)) if (stretch.offs.len() >= 2 && !is_rebound) || undoes(last_break, factor) => {
            costs.insert(0, (Explanation::NewUnit(factor), 0.0));
        }
        (None, _) if !is_rebound && stretch.is_lasting_step() => costs.push((Explanation::NewLevel, NEW_LEVEL)),
        _ => {}
    }
    costs
}

/// One value in the long-standing unit is enough to go back to it.
fn undoes(last_break: Option<&LevelBreak>, factor: f64) -> bool {
    last_break.is_some_and(|last| (last.factor * factor).ln().abs() < 1e-9)
}

/// The cheapest, and of equals the first. What the series does every year needs no explanation.
fn explain(stretch: &Stretch, is_in_collapse: bool, last_break: Option<&LevelBreak>) -> Explanation {
    let costs = costs(stretch, is_in_collapse, last_break);
    let episode = costs.iter().find(|(explanation, _)| *explanation == Explanation::Episode).map(|(_, cost)| *cost);
    let explanation = match (costs.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)), episode) {
        (Some((Explanation::Noise, noise)), Some(episode)) if noise - (episode - EPISODE) > BOUND => {
            Explanation::Bounded((BOUND / (noise - (episode - EPISODE))).powi(2))
        }
        (cheapest, _) => cheapest.map_or(Explanation::Noise, |(explanation, _)| explanation),
    };
    if explanation != Explanation::Noise && stretch.is_habit() { Explanation::Noise } else { explanation }
}

impl Stretches {
    /// Takes in a stretch that is best explained as a new level, and gives its factor if it is accepted as one. That
    /// takes three values, and is in doubt for one more; for daily volumes, 12 and 16.
    fn add_level(&mut self, stretch: &Stretch) -> Option<f64> {
        let (step, factor) = (stretch.first(), stretch.height().exp());
        let length = stretch.offs.len();
        let lasting = stretch.input.lasting();
        // A few months at a sliver of what follows are an opening, which says nothing of the season or the trend.
        if 2 * stretch.index < stretch.input.year() && stretch.index < length && factor > OPENING_DEPTH.recip() {
            self.begins = step;
            return None;
        }
        // A reading far above the one that is taken is a slip, and widens nothing.
        let other_reading = |factor: f64| (factor < SLIP).then_some(Undecided { step, factor });
        if 2 * length >= 3 * lasting || stretch.input.is_rate() {
            self.undecided = other_reading(factor.recip()).filter(|_| length <= 2 * lasting);
            return Some(factor);
        }
        if factor > SLIP || !stretch.may_be_season() {
            self.doubts.extend(stretch.doubts());
            self.undecided = other_reading(factor);
        }
        None
    }
}

/// `collapses` are those that the values show as they stand.
pub fn find(input: &ScreenInput, collapses: &[Collapse]) -> Stretches {
    let mut found = Stretches::default();
    if !moments::is_non_negative(input.values) || moments::count(input.values) < FEWEST_VALUES {
        return found;
    }
    let mut moves = Moves::new(input, collapses);
    for index in 1..moves.steps.len() {
        let (before, step) = (moves.steps[index - 1], moves.steps[index]);
        // An episode's values are blanked, and the way back from them is no new jump.
        if (moves.logs[before] + moves.logs[step]).is_nan() || input.is_explained(step) {
            continue;
        }
        let Some(stretch) = Stretch::new(input, &moves, index) else { continue };
        let is_in_collapse = collapses.iter().any(|collapse| collapse.steps(step).contains(&before));
        let factor = match explain(&stretch, is_in_collapse, found.breaks.last()) {
            Explanation::Noise | Explanation::Collapse => None,
            Explanation::Bounded(kept) => {
                if stretch.offs.len() >= input.lasting() && !input.is_rate() && !is_in_collapse {
                    let doubts = stretch.doubts().into_iter();
                    found.doubts.extend(doubts.map(|doubt| doubt.drawn_in(input.values[doubt.step], kept)));
                }
                None
            }
            Explanation::NewUnit(factor) => Some(factor),
            Explanation::NewLevel => found.add_level(&stretch),
            Explanation::Episode => {
                let doubts = stretch.doubts();
                doubts.iter().for_each(|doubt| moves.logs[doubt.step] = f64::NAN);
                found.doubts.extend(if doubts.len() >= input.lasting() { doubts } else { Vec::new() });
                None
            }
        };
        if let Some(factor) = factor {
            moves.logs[..step].iter_mut().for_each(|log| *log += factor.ln());
            found.breaks.push(LevelBreak { step, factor });
        }
        if found.begins == step {
            moves.logs[..step].fill(f64::NAN);
        }
    }
    if found.breaks.len() > MOST_BREAKS { Stretches::default() } else { found }
}
