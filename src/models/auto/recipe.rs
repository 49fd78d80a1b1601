//! Which members `auto` combines, and with what weights.

use crate::{
    models::{Data, Fixed, ModelSpec, arima::ArimaOptions, garch::GarchOptions, naive::DriftOptions},
    stats::{moments, transform::Power},
};

pub struct Ingredient {
    pub spec: ModelSpec,
    pub transform: Power,
    pub weight: f64,
}

/// `data.season` is 1 when the series shows no season. A transform that the caller gave replaces every member's own.
pub fn for_volumes(data: &Data, given: Power) -> Vec<Ingredient> {
    let member = |spec: ModelSpec, own: Power, weight: f64| {
        let is_possible = data.values().iter().all(|value| own.allows(*value));
        let transform = if given != Power::None || !is_possible { given } else { own };
        Ingredient { spec, transform, weight }
    };
    let airline = || ModelSpec::Arima(ArimaOptions::given([0, 1, 1], [0, 1, 1], false));
    if data.season > 1 {
        vec![
            member(ModelSpec::Ets(Default::default()), Power::None, 0.25),
            member(airline(), Power::Log, 0.25),
            member(ModelSpec::Theta(Default::default()), Power::None, 0.25),
            member(ModelSpec::SeasonalNaive(Default::default()), Power::None, 0.25),
        ]
    } else {
        vec![
            member(ModelSpec::Ets(Default::default()), Power::None, 0.25),
            member(ModelSpec::Theta(Default::default()), Power::None, 0.25),
            member(ModelSpec::Drift(Default::default()), Power::None, 0.25),
        ]
    }
}

/// A random walk in logarithms, with GARCH volatility where there is data enough.
pub fn for_exchange_rates(data: &Data) -> Vec<Ingredient> {
    let drift = earned_drift(data.values(), data.start.frequency().default_horizon());
    let (spec, transform) = match moments::count(data.values()) {
        100.. => {
            (ModelSpec::Garch(GarchOptions { fixed: Fixed::one("mean", drift), ..Default::default() }), Power::None)
        }
        _ if drift == 0.0 => (ModelSpec::Naive(Default::default()), Power::Log),
        _ => (ModelSpec::Drift(DriftOptions { fixed: Fixed::one("drift", drift), ..Default::default() }), Power::Log),
    };
    vec![Ingredient { spec, transform, weight: 1.0 }]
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
