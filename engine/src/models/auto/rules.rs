//! The constants that a run of `auto` reads. A fit saves them, so a later release may change [`Rules::CURRENT`] and
//! leave saved fits' numbers alone.
//!
//! To change how `auto` runs, add a field whose value in [`Rules::default`] gives the old behaviour. What only
//! estimation or the screen reads needs no field: the fit saves what they found.

use std::f64::consts::LN_2;

use serde::{Deserialize, Serialize};

use super::{ceiling::Ceiling, young::Youth};
use crate::models::neural::Closure;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rules {
    /// A doubtful last value may be true, and the start of a new level. The bounds reach that level from this
    /// probability outwards, which is to give it about one chance in twenty...
    pub if_true_from: f64,
    /// ...and begin to lean towards it at this one.
    pub leaning_from: f64,
    /// A rise by more than this factor, or a rate's fall by more, is a slip of the pen and never a new level.
    pub most_credible: f64,
    /// Where the last values may be an episode or a new level, the bounds from this probability outwards are those of
    /// the reading that was not taken.
    pub other_reading_from: f64,

    /// The network needs more values than this.
    pub too_few_for_network: usize,
    /// Daily and weekly intervals follow the size of the errors with this half-life, in years.
    pub error_half_life: f64,

    /// A series counts as recovering for this many years after its rebound has settled: the time that the slow part
    /// of a simulated recovery takes.
    pub years_after_shock: usize,
    /// Daily and weekly shares reach the monthly network after this many normal months: enough for it to know them as
    /// such.
    pub normal_months: usize,
    /// Under this share of normal, a border is shut...
    pub shut: f64,
    /// ...and the network has no more than this share of the point.
    pub network_while_shut: f64,

    /// The half-life, in years, of the yearly growth that may compound.
    pub growth_half_life: f64,
    /// A year's log growth counts as this much at most, so that one value near zero does not set the rate.
    pub largest_growth: f64,
    /// The calibration looks this many years ahead. No boom lasts, so from there on growth is a straight line.
    pub compounding_years: f64,
    /// The g of a blend was calibrated on this many steps, so its h goes no higher.
    pub extrapolation_steps: usize,

    /// Of Student's t for a rate's changes. Five is the fewest at which it has a kurtosis, and their tails are about
    /// that heavy.
    pub rate_degrees: f64,

    /// How a short history is damped.
    pub youth: Option<Youth>,
    /// How high a member may take arrivals.
    pub ceiling: Option<Ceiling>,
    /// When a series that is shut is no longer expected to open.
    pub closure: Option<Closure>,
}

/// What a fit that saved no rules ran by. These never change.
impl Default for Rules {
    fn default() -> Self {
        Self::UNSAVED
    }
}

impl Rules {
    const UNSAVED: Self = Self {
        if_true_from: 0.025,
        leaning_from: 0.25,
        most_credible: 2.0,
        other_reading_from: 0.1,
        too_few_for_network: 3,
        error_half_life: 1.0,
        years_after_shock: 3,
        normal_months: 36,
        shut: 0.05,
        network_while_shut: 0.5,
        growth_half_life: 4.0,
        largest_growth: LN_2,
        compounding_years: 4.0,
        extrapolation_steps: 4,
        rate_degrees: 5.0,
        youth: None,
        ceiling: None,
        closure: None,
    };

    /// What a new fit gets.
    pub const CURRENT: Self = Self {
        youth: Some(Youth::CURRENT),
        ceiling: Some(Ceiling::CURRENT),
        closure: Some(Closure::CURRENT),
        ..Self::UNSAVED
    };
}
