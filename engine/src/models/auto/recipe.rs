//! Which statistical models are `auto`'s members.
//!
//! They disagree on purpose about the trend: some keep the long-run growth, some follow the recent one and damp it,
//! some have none. Their weights are fixed, because one series is too little evidence to estimate them from.

use serde::Serialize;

use super::calibration::CALIBRATION;
use crate::{
    models::{
        Data, Fixed, ModelSpec,
        arima::ArimaOptions,
        ets::{Component, EtsOptions},
        naive::DriftOptions,
    },
    series::{Frequency, Kind},
    stats::{correlation::autocorrelations, moments, screen::is_intermittent, season, transform::Power, unit_root},
};

/// With fewer values a test cannot tell a series that returns to its mean from one that wanders.
const FEWEST_FOR_NOISE: usize = 30;
/// Below this mean, Poisson noise alone is a third of a count's level.
const SMALL_COUNT: f64 = 10.0;
/// A series is noisy when a change tends to be undone by this share: it is 1/2 for pure noise and 0 for a random walk.
const UNDONE: f64 = 0.35;
/// A series is smooth when its changes over a year are this many times their own step-to-step noise. For a monthly
/// random walk without drift the ratio is √6.
const SMOOTH: f64 = 3.0;
/// The recent growth of a yearly series has the half-life of the horizon that is usual for it.
const GROWTH_HALF_LIFE: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Recipe {
    Seasonal,
    /// Short and mostly trend, so the members differ in how they measure the growth.
    Yearly,
    /// Returns to its mean, or is mostly noise about a slow level. A random walk would repeat the last value's noise.
    Noisy,
    /// Mostly trend, like a price index. A member without one would be far off, and its doubts would widen the rest.
    Smooth,
    Plain,
    /// Daily or weekly data without its yearly pattern: a slow level under passing swings. No training data is of this
    /// kind, so the weights are equal.
    Calendar,
}

/// A member to fit.
pub struct Candidate {
    pub name: &'static str,
    pub spec: ModelSpec,
    pub transform: Power,
    /// The season length that it is fitted with.
    pub season: usize,
    pub weight: f64,
}

fn arima(order: [usize; 3], seasonal_order: [usize; 3], drifts: bool) -> ModelSpec {
    ModelSpec::Arima(ArimaOptions::given(order, seasonal_order, drifts))
}

/// The average change is used where `drift` is undefined.
fn drifting(drift: f64) -> ModelSpec {
    let fixed = if drift.is_finite() { Fixed::one("drift", drift) } else { Fixed::default() };
    ModelSpec::Drift(DriftOptions { fixed, ..Default::default() })
}

/// `wanted`, or the nearest transform that the values allow.
fn possible(wanted: Power, values: &[f64]) -> Power {
    let choices = [wanted, if wanted == Power::Log { Power::Sqrt } else { Power::None }];
    choices.into_iter().find(|power| values.iter().all(|value| power.allows(*value))).unwrap_or(Power::None)
}

/// Small counts, or amounts that come now and then among zeros. Ratios and roots say little of either.
pub fn is_thin(values: &[f64]) -> bool {
    let is_small = moments::is_whole(values) && moments::mean(values) < SMALL_COUNT;
    moments::is_non_negative(values) && (is_small || is_intermittent(values))
}

fn is_noisy(values: &[f64]) -> bool {
    let changes = moments::differences(values, 1);
    autocorrelations(&changes, 1).last().is_some_and(|first| *first < -UNDONE)
        || unit_root::differencing_needed(values, 1).0 == 0
}

fn is_smooth(data: &Data) -> bool {
    let yearly = moments::differences(data.values(), data.season);
    let noise = moments::differences(&yearly, 1);
    let size = |changes: &[f64]| moments::average(changes.iter().map(|change| change.abs()));
    data.season > 1 && moments::count(&noise) >= data.season && size(&yearly) > SMOOTH * size(&noise)
}

impl Recipe {
    pub fn choose(data: &Data, has_yearly_pattern: bool) -> Self {
        let values = data.values();
        let count = moments::count(values);
        if has_yearly_pattern {
            Self::Calendar
        } else if is_smooth(data) {
            Self::Smooth
        } else if season::is_present(values, data.season) {
            Self::Seasonal
        } else if count >= FEWEST_FOR_NOISE && (is_thin(values) || is_noisy(values)) {
            Self::Noisy
        } else if data.start.frequency() == Frequency::Yearly && count > GROWTH_HALF_LIFE as usize {
            Self::Yearly
        } else {
            Self::Plain
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Seasonal => "seasonal",
            Self::Yearly => "yearly",
            Self::Noisy => "noisy",
            Self::Smooth => "smooth",
            Self::Plain => "plain",
            Self::Calendar => "calendar",
        }
    }

    /// Each member's name, model and transform. `scale` gives the transform that a member will really get.
    fn members(
        self,
        values: &[f64],
        season: usize,
        scale: impl Fn(Power) -> Power,
    ) -> Vec<(&'static str, ModelSpec, Power)> {
        let theta = || ModelSpec::Theta(Default::default());
        let damped = EtsOptions { trend: Some(Component::Additive), damped: Some(true), ..Default::default() };
        let changes =
            |power: Power| moments::differences(&moments::mapped(values, |value| scale(power).apply(value)), 1);
        match self {
            Self::Seasonal => vec![
                ("arima_of_roots", arima([1, 0, 1], [0, 1, 1], true), Power::Sqrt),
                ("arima_of_logs", arima([1, 0, 1], [0, 1, 1], false), Power::Log),
                ("airline", arima([0, 1, 1], [0, 1, 1], false), Power::Log),
                ("ets", ModelSpec::Ets(Default::default()), Power::None),
                ("decomposition", ModelSpec::Decomposition(Default::default()), Power::None),
                ("theta", theta(), Power::None),
                ("seasonal_naive", ModelSpec::SeasonalNaive(Default::default()), Power::None),
            ],
            Self::Yearly => vec![
                ("recent_drift", drifting(moments::fading_mean(&changes(Power::None), GROWTH_HALF_LIFE)), Power::None),
                ("median_drift", drifting(moments::median(changes(Power::Sqrt))), Power::Sqrt),
                ("drift", drifting(f64::NAN), Power::None),
                ("theta", theta(), Power::None),
                ("arima", arima([1, 1, 0], [0, 0, 0], true), Power::None),
            ],
            Self::Smooth => {
                let seasonal = usize::from(season > 1);
                vec![
                    ("airline", arima([0, 1, 1], [0, seasonal, seasonal], season == 1), Power::Log),
                    ("arima", arima([1, 1 - seasonal, 1], [0, seasonal, seasonal], true), Power::Sqrt),
                    ("ets", ModelSpec::Ets(Default::default()), Power::None),
                ]
            }
            Self::Noisy => vec![
                ("theta", theta(), Power::Log),
                ("damped", ModelSpec::Ets(damped), Power::None),
                ("arima", arima([1, 0, 1], [0, 0, 0], true), Power::None),
                ("searched_arima", ModelSpec::Arima(Default::default()), Power::None),
            ],
            Self::Plain => vec![
                ("theta", theta(), Power::Log),
                ("damped", ModelSpec::Ets(damped), Power::None),
                ("arima", arima([0, 1, 1], [0, 0, 0], true), Power::None),
                ("searched_arima", ModelSpec::Arima(Default::default()), Power::None),
                ("drift", drifting(f64::NAN), Power::Sqrt),
                ("naive", ModelSpec::Naive(Default::default()), Power::None),
            ],
            Self::Calendar => vec![
                ("arima", arima([1, 1, 1], [0, 0, 0], false), Power::Log),
                ("arima_with_drift", arima([1, 1, 2], [0, 0, 0], true), Power::Log),
            ],
        }
    }

    /// A transform that the caller gave replaces every member's own.
    pub fn candidates(self, data: &Data, given: Power) -> Vec<Candidate> {
        // The square of a mean of roots lies well below the mean of small counts.
        let keeps_own = given == Power::None && !is_thin(data.values());
        let scale = |own: Power| possible(if keeps_own { own } else { given }, data.values());
        let has_season =
            self == Self::Seasonal || (self == Self::Smooth && season::is_present(data.values(), data.season));
        let season = if has_season { data.season } else { 1 };
        let weights = CALIBRATION.weights.get(self.name());
        let members = self.members(data.values(), season, scale);
        let equal = 1.0 / members.len() as f64;
        let candidates = members.into_iter().map(|(name, spec, own)| {
            let weight = weights.and_then(|weights| weights.get(name)).copied().unwrap_or(equal);
            Candidate { name, spec, transform: scale(own), season, weight }
        });
        candidates.chain(self.untested_season(data, scale(Power::None))).collect()
    }

    /// Under three seasons a test can seldom prove a season, but arrivals nearly always have one. So last year counts
    /// as much as the models that know none.
    fn untested_season(self, data: &Data, transform: Power) -> Option<Candidate> {
        let is_short = (data.season + 1..3 * data.season).contains(&moments::count(data.values()));
        let applies = self == Self::Plain && data.kind == Kind::Arrivals && data.season > 1 && is_short;
        let spec = ModelSpec::SeasonalNaive(Default::default());
        applies.then_some(Candidate { name: "seasonal_naive", spec, transform, season: data.season, weight: 1.0 })
    }
}
