//! On data drawn from a model, its parameters are recovered and its intervals cover at about their levels.

use super::*;
use crate::numeric::polynomial::LagPolynomial;

const HORIZON: usize = 6;

/// Asserts each mean estimate, and both coverages over the horizon.
#[track_caller]
fn assert_recovers(request: Value, truth: &[(&str, f64, f64)], draws: u64, draw: impl Fn(u64) -> Data) {
    let [at_80, at_95] = coverage(request, truth, draws, draw);
    assert!((at_80 - 80.0).abs() < 5.0 && (at_95 - 95.0).abs() < 3.0, "coverage is {at_80} and {at_95}");
}

/// Fits `draws` samples without their last periods, and asserts each mean estimate. Gives the coverage at 80 and 95.
#[track_caller]
fn coverage(request: Value, truth: &[(&str, f64, f64)], draws: u64, draw: impl Fn(u64) -> Data) -> [f64; 2] {
    let (mut estimates, mut inside) = (vec![Vec::new(); truth.len()], [Vec::new(), Vec::new()]);
    for seed in 0..draws {
        let data = draw(seed);
        let last = data.0["y"].series.end() + -(HORIZON as i64);
        let result = data.fit(&merged(request.clone(), json!({"to": last, "horizon": HORIZON})));
        estimates
            .iter_mut()
            .zip(truth)
            .for_each(|(estimates, (name, ..))| estimates.push(result.parameter(name).value));
        for row in &result.forecast {
            let actual = data.0[&row.series].series.at(row.period);
            inside
                .iter_mut()
                .zip(&row.intervals)
                .for_each(|(hits, interval)| hits.push(f64::from((interval.lower..=interval.upper).contains(&actual))));
        }
    }
    for (estimates, (name, value, within)) in estimates.iter().zip(truth) {
        assert!(*within <= 0.5 * value.abs(), "so wide a margin could not tell {name} from zero");
        let mean = moments::mean(estimates);
        assert!((mean - value).abs() <= *within, "{name} is {mean}, not {value}");
    }
    inside.map(|hits| 100.0 * moments::mean(&hits))
}

fn arma(seed: u64, length: usize, ar: &LagPolynomial<f64>, ma: &LagPolynomial<f64>) -> Vec<f64> {
    let mut values = ma.apply(&noise(seed, length + 100)).split_off(ma.degree());
    ar.divide(&mut values);
    values.split_off(values.len() - length)
}

fn lags(terms: &[(usize, f64)]) -> LagPolynomial<f64> {
    LagPolynomial(terms.to_vec())
}

#[test]
fn ar() {
    let draw =
        |seed| monthly(&mapped(&arma(seed, 400, &lags(&[(1, -0.6), (2, 0.3)]), &lags(&[])), |value| value + 10.0));
    let truth = [("ar1", 0.6, 0.02), ("ar2", -0.3, 0.02), ("mean", 10.0, 0.02), ("variance", 1.0, 0.03)];
    assert_recovers(request("ar", json!({"order": 2}), json!({})), &truth, 200, draw);
}

#[test]
fn seasonal_arima_with_a_regressor_and_gaps() {
    let ar = lags(&[(1, -0.5)]).times(&LagPolynomial::differencing(0, 1, 4));
    let draw = |seed| {
        let x = walk(seed + 1000, 200);
        let mut y = paired(&arma(seed, 200, &ar, &lags(&[(4, -0.6)])), &x, |error, x| error + 2.0 * x);
        y[50..50 + seed as usize % 2 * 9].fill(f64::NAN);
        Data::default().with("y", "1970-Q1", &y).with("x", "1970-Q1", &x)
    };
    let request = request(
        "arima",
        json!({"order": [1, 0, 0], "seasonal_order": [0, 1, 1]}),
        json!({"regressors": [{"series": "x"}]}),
    );
    assert_recovers(
        request,
        &[("ar1", 0.5, 0.03), ("sma1", -0.6, 0.03), ("x", 2.0, 0.02), ("variance", 1.0, 0.04)],
        200,
        draw,
    );
}

#[test]
fn the_arima_search_finds_the_differencing_and_the_terms() {
    let (ar, ma) = (LagPolynomial::differencing(1, 1, 12), lags(&[(1, -0.4)]).times(&lags(&[(12, -0.5)])));
    let found = (0..10).filter(|seed| {
        let seasonal: Vec<f64> =
            arma(*seed, 240, &ar, &ma).iter().enumerate().map(|(t, value)| value + (t % 12) as f64).collect();
        let searched = monthly(&seasonal).fit(&plain("arima")).model;
        let true_orders = monthly(&seasonal)
            .fit(&request("arima", json!({"order": [0, 1, 1], "seasonal_order": [0, 1, 1]}), json!({})))
            .model;
        searched.options["order"][1] == 1
            && searched.options["seasonal_order"][1] == 1
            && searched.aicc.unwrap() <= true_orders.aicc.unwrap() + 0.1
    });
    assert!(found.count() >= 7);
}

#[test]
fn a_long_series_is_searched_on_its_end_and_estimated_on_all_of_it() {
    let errors = arma(1, 4000, &lags(&[(1, -0.6)]), &lags(&[]));
    let values: Vec<f64> =
        errors.iter().enumerate().map(|(t, error)| error + if t >= 1200 { 5.0 } else { 0.0 }).collect();
    let options = json!({"season_length": 1});
    let result = monthly(&values).fit(&request("arima", options.clone(), json!({"regressors": [{"step": "2110-01"}]})));
    assert_near(result.parameter("2110-01").value, 5.0, 0.3);
    let result = monthly(&errors).fit(&request("arima", options, json!({})));
    assert_near(result.parameter("ar1").value, 0.6, 0.1);
    assert_near(result.model.log_likelihood.unwrap() / 4000.0, -1.419, 0.03);
}

/// Smoothing in error-correction form, with a season of 4. `gamma` applies to the one-step error. The errors are small,
/// so that a slope which really moves does not take the level below zero. It starts flat, because the study's starting
/// values take the first year's slope for part of the season.
fn smoothed(seed: u64, [alpha, beta, gamma]: [f64; 3], multiplicative: bool) -> Data {
    let (mut level, mut trend) = (1000.0, 0.0);
    let mut season = if multiplicative { [0.8, 1.1, 1.3, 0.8] } else { [-200.0, 100.0, 300.0, -200.0] };
    let values = noise(seed, 240).into_iter().enumerate().map(|(t, z)| {
        level += trend;
        let (base, term) = (level, season[t % 4]);
        let error = if multiplicative { 0.001 * z * base } else { z };
        (level, trend) = (level + alpha * error, trend + beta * error);
        season[t % 4] += gamma * if multiplicative { error / base * term } else { error };
        if multiplicative { (base + error) * term } else { base + term + error }
    });
    Data::default().with("y", "1960-Q1", &values.collect::<Vec<_>>())
}

#[test]
fn holt_winters() {
    for form in ["additive", "multiplicative"] {
        // The study's β and γ are relative to α and to 1 - α.
        let draw = |seed| smoothed(seed, [0.4, 0.4 * 0.2, 0.6 * 0.3], form == "multiplicative");
        let request = request("holt_winters", json!({"seasonal": form, "objective": "mse"}), json!({}));
        assert_recovers(request, &[("alpha", 0.4, 0.04), ("beta", 0.2, 0.03), ("gamma", 0.3, 0.05)], 150, draw);
    }
}

#[test]
fn ets() {
    for form in ["additive", "multiplicative"] {
        let options = json!({"error": form, "trend": "additive", "damped": false, "seasonal": form});
        let draw = |seed| smoothed(seed, [0.4, 0.08, 0.2], form == "multiplicative");
        assert_recovers(
            request("ets", options, json!({})),
            &[("alpha", 0.4, 0.03), ("beta", 0.08, 0.01), ("gamma", 0.2, 0.03)],
            150,
            draw,
        );
    }
}

#[test]
fn theta_decomposition_and_the_benchmarks() {
    let level =
        |seed| monthly(&mapped(&arma(seed, 200, &lags(&[(1, -1.0)]), &lags(&[(1, -0.6)])), |value| value + 500.0));
    assert_recovers(request("theta", json!({"season_length": 1}), json!({})), &[("alpha", 0.4, 0.03)], 200, level);
    assert_recovers(plain("decomposition"), &[], 150, |seed| smoothed(seed, [0.4, 0.0, 0.05], false));
    let drifting = |seed| {
        monthly(&walk(seed, 100).iter().zip(0..).map(|(value, t)| value + 0.5 * f64::from(t)).collect::<Vec<_>>())
    };
    assert_recovers(plain("drift"), &[("drift", 0.5, 0.02), ("variance", 1.0, 0.03)], 400, drifting);
    assert_recovers(plain("naive"), &[("variance", 1.0, 0.03)], 400, |seed| monthly(&walk(seed, 100)));
    let repeating = |seed| Data::default().with("y", "1990-Q1", &arma(seed, 100, &lags(&[(4, -1.0)]), &lags(&[])));
    assert_recovers(plain("seasonal_naive"), &[("variance", 1.0, 0.03)], 400, repeating);
}

#[test]
fn auto_on_arrivals_a_price_index_and_rates() {
    // A wandering level and a slowly turning slope, under a season and noise.
    let structural = |seed: u64, noise_size: f64| {
        let mut slope = 0.003;
        let mut level = 0.0;
        let [turns, steps, errors] = [0, 1000, 2000].map(|offset| noise(seed + offset, 130));
        let values = (0..130).map(|t| {
            slope += 0.0003 * turns[t];
            level += slope + 0.4 * noise_size * steps[t];
            1000.0 * (level + noise_size * (8.0 * (t as f64 * std::f64::consts::TAU / 12.0).sin() + errors[t])).exp()
        });
        monthly(&values.collect::<Vec<_>>())
    };
    let found = [
        coverage(plain("auto"), &[], 120, |seed| structural(seed, 0.04).of_kind(Kind::Arrivals)),
        coverage(plain("auto"), &[], 120, |seed| structural(seed, 0.001)),
        coverage(plain("auto"), &[], 200, |seed| weekdays(&garch_rates(seed, 600)).of_kind(Kind::ExchangeRate)),
    ];
    // These errors are normal. `auto` is shaped to real ones, which have a narrower middle and heavier tails.
    assert!(
        found.iter().all(|[at_80, at_95]| (72.0..88.0).contains(at_80) && (92.0..99.5).contains(at_95)),
        "{found:?}"
    );
}

fn moving_regression(seed: u64, persistence: f64) -> Data {
    let x = mapped(&noise(seed + 1000, 300), |value| 3.0 + 2.0 * value);
    let beta = mapped(&arma(seed + 2000, 300, &lags(&[(1, -persistence)]), &lags(&[])), |value| 5.0 + 0.2 * value);
    monthly(&paired(&paired(&x, &beta, |x, beta| x * beta), &noise(seed, 300), |mean, error| mean + error))
        .with("x", "2010-01", &x)
}

#[test]
fn tvp() {
    let with = |options| {
        request(
            "tvp",
            merged(json!({"intercept": false, "seasonal": false}), options),
            json!({"regressors": [{"series": "x"}]}),
        )
    };
    let variances = [("variance.observation", 1.0, 0.04), ("variance.x", 0.04, 0.005)];
    assert_recovers(with(json!({})), &variances, 150, |seed| moving_regression(seed, 1.0));
    let reverting = [variances[0], variances[1], ("persistence.x", 0.8, 0.04), ("mean.x", 5.0, 0.03)];
    assert_recovers(with(json!({"transition": "mean_reverting"})), &reverting, 150, |seed| {
        moving_regression(seed, 0.8)
    });
}

#[test]
fn tvp_with_a_moving_intercept_and_season() {
    let draw = |seed| {
        let season = arma(seed + 1000, 200, &lags(&[(1, 1.0), (2, 1.0), (3, 1.0)]), &lags(&[]));
        let signal = paired(&walk(seed + 2000, 200), &season, |level, season| 0.5 * level + 0.3 * season);
        Data::default().with("y", "1970-Q1", &paired(&signal, &noise(seed, 200), |signal, error| signal + error))
    };
    let truth =
        [("variance.observation", 1.0, 0.06), ("variance.intercept", 0.25, 0.03), ("variance.season", 0.09, 0.015)];
    assert_recovers(request("tvp", json!({"seasonal": true}), json!({})), &truth, 150, draw);
}

#[test]
fn garch_with_holidays() {
    let draw = |seed| {
        let mut rates = garch_rates(seed, 1500);
        rates[..1490].iter_mut().skip(5).step_by(23).for_each(|rate| *rate = f64::NAN);
        weekdays(&rates)
    };
    assert_recovers(
        plain("garch"),
        &[("alpha1", 0.1, 0.01), ("beta1", 0.85, 0.02), ("omega", 1.25e-6, 4e-7)],
        200,
        draw,
    );
}

#[test]
fn gstar() {
    let draw = |seed| {
        let (common, mut changes, mut levels) = (noise(seed + 5000, 200), [0.0; 3], [vec![], vec![], vec![]]);
        let own = [0, 1, 2].map(|place| noise(3 * seed + place, 200));
        for t in 0..200 {
            let total: f64 = changes.iter().sum();
            changes = [0, 1, 2].map(|i| {
                [0.5, 0.2, -0.3][i] * changes[i] + 0.3 * (total - changes[i]) / 2.0 + own[i][t] + 0.5 * common[t]
            });
            levels
                .iter_mut()
                .zip(changes)
                .for_each(|(values, change)| values.push(values.last().unwrap_or(&0.0) + change));
        }
        monthly(&levels[0]).with("b", "2010-01", &levels[1]).with("c", "2010-01", &levels[2])
    };
    let options = json!({"lags": [1], "differences": 1, "standardize": false, "weights": {"type": "uniform"}});
    let truth = [("y.own.1", 0.5, 0.02), ("c.own.1", -0.3, 0.02), ("b.neighbours.1", 0.3, 0.02)];
    assert_recovers(request("gstar", options, json!({"series": ["y", "b", "c"]})), &truth, 200, draw);
}
