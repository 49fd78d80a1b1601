//! Release 1's members and their weights.

use crate::{
    models::{
        Data, Fixed, ModelSpec,
        arima::ArimaOptions,
        ets::{Component, EtsOptions},
        garch::GarchOptions,
        naive::DriftOptions,
    },
    series::{Frequency, Kind},
    stats::{moments, transform::Power, unit_root},
};

pub struct MemberSpec {
    pub spec: ModelSpec,
    pub transform: Power,
    /// The season length that it is fitted with.
    pub season: usize,
    pub weight: f64,
}

fn seasonal_members() -> Vec<(ModelSpec, Power, f64)> {
    let yearly_growth = |drift: bool| ModelSpec::Arima(ArimaOptions::given([1, 0, 1], [0, 1, 1], drift));
    vec![
        (yearly_growth(true), Power::Sqrt, 0.3),
        (yearly_growth(true), Power::None, 0.1),
        (yearly_growth(false), Power::Log, 0.1),
        (ModelSpec::Ets(Default::default()), Power::None, 0.15),
        (ModelSpec::Decomposition(Default::default()), Power::None, 0.15),
        (ModelSpec::Theta(Default::default()), Power::None, 0.1),
        (ModelSpec::SeasonalNaive(Default::default()), Power::None, 0.1),
    ]
}

/// The long-run growth of arrivals, and how far one market's own long-run growth tends to lie from it.
const USUAL_GROWTH: f64 = 0.05;
const GROWTH_SPREAD: f64 = 0.025;

/// Next year's change: the series' own growth rate, drawn towards the usual one as far as it is uncertain.
fn expected_change(arrivals: &[f64]) -> f64 {
    let rates = moments::differences(&moments::mapped(arrivals, f64::ln), 1);
    let own = moments::fading_mean(&rates, 8.0);
    // A half-life of 8 years is worth at most 23 equal observations.
    let error_variance = moments::fading_mean(&moments::mapped(&rates, |rate| (rate - own).powi(2)), 8.0)
        / (moments::count(&rates).min(23) as f64 - 1.0);
    let trust = GROWTH_SPREAD.powi(2) / (GROWTH_SPREAD.powi(2) + error_variance);
    moments::observed(arrivals).next_back().unwrap_or(f64::NAN) * (trust * own + (1.0 - trust) * USUAL_GROWTH)
}

/// Yearly series are short and mostly trend, so the members differ in how they measure the growth.
fn yearly_members(data: &Data) -> Vec<(ModelSpec, Power, f64)> {
    let drifting = |drift: f64| {
        let fixed = if drift.is_finite() { Fixed::one("drift", drift) } else { Fixed::default() };
        ModelSpec::Drift(DriftOptions { fixed, ..Default::default() })
    };
    let values = data.values();
    let root = if values.iter().all(|value| Power::Sqrt.allows(*value)) { Power::Sqrt } else { Power::None };
    let median_change = moments::median(moments::differences(&moments::mapped(values, |value| root.apply(value)), 1));
    let change = match data.kind == Kind::Arrivals && moments::is_positive(values) {
        true => expected_change(values),
        false => moments::fading_mean(&moments::differences(values, 1), 4.0),
    };
    let momentum = ArimaOptions { fixed: Fixed::one("ar1", 0.7), ..ArimaOptions::given([1, 1, 0], [0, 0, 0], true) };
    vec![
        (drifting(change), Power::None, 0.55),
        (drifting(median_change), root, 0.25),
        (ModelSpec::Theta(Default::default()), Power::None, 0.13),
        (ModelSpec::Arima(momentum), Power::None, 0.07),
    ]
}

fn plain_members(data: &Data) -> Vec<(ModelSpec, Power, f64)> {
    // A series that returns to its mean is badly served by random walks.
    let is_stationary = moments::count(data.values()) >= 30 && unit_root::differencing_needed(data.values(), 1).0 == 0;
    if data.start.frequency() == Frequency::Yearly && !is_stationary && moments::count(data.values()) >= 5 {
        return yearly_members(data);
    }
    let damped = EtsOptions { trend: Some(Component::Additive), damped: Some(true), ..Default::default() };
    let mut members = vec![
        (ModelSpec::Theta(Default::default()), Power::Log, 0.2),
        (ModelSpec::Ets(damped), Power::None, 0.15),
        (ModelSpec::Arima(ArimaOptions::given([0, 1, 1], [0, 0, 0], true)), Power::None, 0.15),
        (ModelSpec::Arima(Default::default()), Power::None, if is_stationary { 0.5 } else { 0.2 }),
    ];
    let walks = [
        (ModelSpec::Drift(Default::default()), Power::Sqrt, 0.15),
        (ModelSpec::Naive(Default::default()), Power::None, 0.15),
    ];
    members.extend(walks.into_iter().filter(|_| !is_stationary));
    members
}

/// `season` is 1 when the series shows none.
pub fn for_volumes(data: &Data, season: usize) -> Vec<MemberSpec> {
    let mut members: Vec<MemberSpec> = Vec::new();
    for (spec, own, weight) in if season > 1 { seasonal_members() } else { plain_members(data) } {
        let choices = [own, if own == Power::Log { Power::Sqrt } else { Power::None }, Power::None];
        let possible = choices.into_iter().find(|power| data.values().iter().all(|value| power.allows(*value)));
        let transform = possible.unwrap_or(Power::None);
        match members.iter_mut().find(|twin| twin.spec == spec && twin.transform == transform) {
            Some(twin) => twin.weight += weight,
            None => members.push(MemberSpec { spec, transform, season, weight }),
        }
    }
    // Under three seasons a test can seldom prove a season, but arrivals nearly always have one.
    if season == 1
        && data.kind == Kind::Arrivals
        && (data.season + 1..3 * data.season).contains(&moments::count(data.values()))
        && data.season > 1
    {
        members.push(MemberSpec {
            spec: ModelSpec::SeasonalNaive(Default::default()),
            transform: Power::None,
            season: data.season,
            weight: 1.0,
        });
    }
    members
}

/// A random walk in logarithms, with GARCH volatility where there is data enough.
pub fn for_exchange_rates(data: &Data) -> Vec<MemberSpec> {
    let drift = earned_drift(data.values(), data.start.frequency().default_horizon());
    let (spec, transform) = match moments::count(data.values()) {
        100.. => {
            (ModelSpec::Garch(GarchOptions { fixed: Fixed::one("mean", drift), ..Default::default() }), Power::None)
        }
        _ if drift == 0.0 => (ModelSpec::Naive(Default::default()), Power::Log),
        _ => (ModelSpec::Drift(DriftOptions { fixed: Fixed::one("drift", drift), ..Default::default() }), Power::Log),
    };
    vec![MemberSpec { spec, transform, season: 1, weight: 1.0 }]
}

/// The mean log change, if forecasting with it beat no change by a tenth over the later two thirds of the data, and
/// lately too; otherwise zero.
fn earned_drift(rates: &[f64], horizon: usize) -> f64 {
    let logs = moments::mapped(rates, f64::ln);
    let drift_to = |origin: usize| (logs[origin] - logs[0]) / origin as f64;
    let beats_no_change = |first: usize| {
        let changes = (first.max(1)..logs.len().saturating_sub(horizon))
            .map(|origin| (logs[origin + horizon] - logs[origin], drift_to(origin)));
        let (with, without): (Vec<f64>, Vec<f64>) =
            changes.map(|(change, drift)| ((change - drift * horizon as f64).abs(), change.abs())).unzip();
        moments::count(&with) >= horizon && moments::mean(&with) < 0.9 * moments::mean(&without)
    };
    if beats_no_change(logs.len() / 3) && beats_no_change(logs.len() * 2 / 3 - horizon.min(logs.len() / 3)) {
        drift_to(logs.len() - 1)
    } else {
        0.0
    }
}
