//! The members' weights and the sizes of the intervals. `training/run` derives them and writes `calibration.json`.

use std::{collections::BTreeMap, sync::LazyLock};

use serde::{Deserialize, Serialize};

/// How the network and the statistical members are put together; [`super::combine`] has the equation.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Blend {
    /// s, the network's share of the point.
    pub network: f64,
    /// a, b and c: how much the network's spread, the members' own and their disagreement count.
    pub network_spread: f64,
    pub member_spread: f64,
    pub disagreement: f64,
    /// k, by which the tails are heavier than those spreads make them.
    pub tail: f64,
    /// e: how much the upper bounds allow for growth that compounds.
    #[serde(default)]
    pub compounding: f64,
    /// g, which only some saved fits of yearly data have. It widens both sides by √(1 + g·h/n), h steps past n values.
    #[serde(default)]
    pub extrapolation: f64,
    /// κ, the share of the errors' correlation that is a random walk's.
    pub persistence: f64,
}

/// The situations that are calibrated apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Situation {
    Monthly,
    Quarterly,
    Yearly,
    InShock,
    AfterShock,
    /// Negative values, small counts, a smooth index, daily or weekly data, or another season.
    WithoutNetwork,
}

#[derive(Deserialize)]
pub struct Calibration {
    /// By recipe, then by member.
    pub weights: BTreeMap<String, BTreeMap<String, f64>>,
    pub blends: BTreeMap<Situation, Blend>,
}

pub static CALIBRATION: LazyLock<Calibration> = LazyLock::new(|| {
    serde_json::from_str(include_str!("calibration.json")).expect("the calibration is built in, and tests read it")
});
