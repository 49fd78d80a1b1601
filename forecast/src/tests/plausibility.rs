//! No absurd forecast: from spoiled, young, thin or shut series, or from regressors that say little.

use super::*;

fn fit_of(model: &str, values: &[f64], horizon: usize) -> FitResult {
    monthly(values).of_kind(Kind::Arrivals).fit(&request(model, json!({}), json!({"horizon": horizon})))
}

fn highest_bound(result: &FitResult) -> f64 {
    result.forecast.iter().map(|row| row.intervals[1].upper).fold(0.0, f64::max)
}

/// Arrivals of any size, roughness and growth, with a stretch spoiled, the start cut off, or most values zero.
fn ill_treated(seed: u64) -> Vec<f64> {
    let draws = mapped(&noise(seed, 8), crate::stats::distribution::normal_cdf);
    let pick = |draw: usize, count: usize| (draws[draw] * count as f64) as usize;
    let size = [0.01, 1.0, 300.0][pick(0, 3)];
    let growth = [-0.02, 0.0, 0.0, 0.08][pick(1, 4)];
    let roughness = [0.0, 0.1, 0.3][pick(2, 3)];
    let shaped = arrivals(seed, 72).into_iter().zip(noise(seed + 1000, 72)).zip(0..);
    let mut values: Vec<f64> = shaped
        .map(|((value, error), t)| (size * value * f64::exp(growth * f64::from(t) + roughness * error)).ceil())
        .collect();
    match seed % 3 {
        0 => {
            let end = 72 - pick(3, 4);
            let factor = [0.0, 1e-3, 0.3, 2.5, 10.0, 1e3][pick(4, 6)];
            values[end - 1 - pick(5, 5)..end].iter_mut().for_each(|value| *value *= factor);
        }
        1 => _ = values.drain(..70 - pick(3, 30)),
        _ => values
            .iter_mut()
            .zip(noise(seed + 2000, 72))
            .filter(|(_, luck)| *luck < 1.5 * draws[3])
            .for_each(|(value, _)| *value = 0.0),
    }
    values
}

#[test]
fn auto_stays_plausible_on_spoiled_shortened_and_thinned_series() {
    for seed in 0..150 {
        let values = ill_treated(seed);
        let result = fit_of("auto", &values, 36);
        assert!(!result.warns("implausible_forecast"), "{seed} {values:?} {}", result.message("implausible_forecast"));
    }
}

#[test]
fn any_model_that_runs_away_is_called_implausible() {
    let mut slipped = arrivals(1, 60);
    slipped[59] *= 100.0;
    let result = fit_of("naive", &slipped, 12);
    let warning = result.warnings.iter().find(|warning| warning.code == "implausible_forecast").unwrap();
    assert_eq!(warning.period, Some(period("2015-01")));
    assert_near(warning.value.unwrap(), slipped[59], 1e-6);

    let young = monthly(&[1200.0, 2600.0, 3900.0, 5200.0, 6800.0]).of_kind(Kind::Arrivals);
    assert!(young.fit(&request("drift", json!({}), json!({"transform": "log"}))).warns("implausible_forecast"));
    for family in families() {
        assert!(!fit_of(family, &arrivals(1, 120), 24).warns("implausible_forecast"), "{family}");
    }
}

#[test]
fn a_young_market_stays_near_where_it_has_got_to() {
    let result = fit_of("auto", &[1200.0, 2600.0, 3900.0, 5200.0, 6800.0], 60);
    assert!(result.warns("short_history") && highest_bound(&result) < 30_000.0);
    assert!(result.points().iter().all(|point| (4_000.0..=6_800.0).contains(point)), "{:?}", result.points());

    // A rise and fall within the first year is taken for the season.
    let values = arrivals(2, 24);
    assert!(mape(&fit_of("auto", &values[..12], 12).points(), &values[12..]) < 8.0);
    assert!(!fit_of("auto", &values, 12).warns("short_history"));
}

#[test]
fn the_growth_of_any_short_series_is_damped() {
    let values: Vec<f64> =
        noise(3, 15).iter().zip(0..).map(|(error, t)| f64::exp(0.2 * f64::from(t) + 0.02 * error)).collect();
    for kind in [Kind::Arrivals, Kind::ExchangeRate, Kind::Other] {
        let result = monthly(&values).of_kind(kind).fit(&json!({"series": "y", "horizon": 120}));
        let points = result.points();
        assert!(result.warns("short_history") && points[0] > 0.5 * values[14], "{kind:?}");
        // Undamped, it would multiply ten billion times.
        assert!(points[119] < 25.0 * values[14], "{kind:?} {points:?}");
    }
}

#[test]
fn two_high_last_values_are_named_and_the_intervals_span_both_readings() {
    let clean = arrivals(4, 96);
    for months in [2, 3] {
        let mut values = clean[..84].to_vec();
        values[84 - months..].iter_mut().for_each(|value| *value *= 2.5);
        let result = fit_of("auto", &values, 12);
        let first = (period("2017-01") + -(months as i64)).to_string();
        assert!(result.warnings.iter().any(|warning| warning.message.contains(&format!("from {first} on"))));
        for (row, normal) in result.forecast.iter().zip(&clean[84..]) {
            assert!(row.intervals[1].lower < 1.02 * normal && 2.45 * normal < row.intervals[1].upper, "{row:?}");
        }
    }
}

#[test]
fn calls_among_zeros_are_forecast_near_their_mean() {
    let mut values = mapped(&noise(5, 96), |luck| if luck > 1.0 { 2400.0 } else { 0.0 });
    values[0] = 1800.0;
    let result = fit_of("auto", &values, 12);
    assert!(result.model.shocks.is_empty() && highest_bound(&result) < 7_200.0);
    assert_near(moments::mean(&result.points()) / moments::mean(&values), 1.0, 0.5);
}

#[test]
fn a_gate_that_has_been_shut_for_years_stays_shut() {
    for model in ["auto", "neural"] {
        let highest = |months: usize| {
            moments::range(&fit_of(model, &[arrivals(6, 48), vec![0.0; months]].concat(), 36).points()).1
        };
        assert!(highest(48) < 1.0 && highest(12) > 10.0, "{model}");
    }
}

#[test]
fn a_regressor_far_outside_its_past_is_named_and_widens_the_intervals() {
    let flights = [vec![0.0; 110], vec![2.0], vec![0.0; 14], vec![30.0; 7]].concat();
    let data = monthly(&arrivals(7, 120)).with("flights", "2010-01", &flights);
    for model in ["auto", "arima"] {
        let without = data.fit(&plain(model)).forecast;
        let result = data.fit(&request(model, json!({}), json!({"regressors": [{"series": "flights"}]})));
        assert!(result.message("regressor_out_of_range").contains("flights is 30 for 2020-06"));
        let bounds = &result.forecast[5].intervals[1];
        assert!((bounds.lower..bounds.upper).contains(&without[5].point), "{model} {bounds:?}");
        assert!(
            width(&result.forecast[4]) < 1.3 * width(&without[4])
                && width(&result.forecast[5]) > 3.0 * width(&without[5])
        );
    }
}

#[test]
fn nothing_is_estimated_from_a_regressor_s_stand_ins() {
    let rate = mapped(&walk(8, 120), |level| 100.0 + 2.0 * level);
    let mut values = paired(&rate, &walk(9, 120), |rate, level| 1000.0 + 5.0 * rate + 3.0 * level);
    values[90..].iter_mut().zip(0..).for_each(|(value, t)| *value -= 8.0 * f64::from(t));
    let data = monthly(&values).with("rate", "2010-01", &rate[..84]);
    for (model, rule) in [("auto", "forecast"), ("arima", "last"), ("tvp", "forecast")] {
        let effect = |fields: Value| {
            let fields = merged(json!({"regressors": [{"series": "rate", "future": rule}]}), fields);
            let what_if = json!({"regressors": {"rate": {"change_percent": 10}}});
            let row = data.reforecast(&request(model, json!({}), fields), what_if, &data).unwrap().remove(0);
            (row.point - row.baseline.unwrap(), row.point)
        };
        let ((real, _), (extended, point)) = (effect(json!({"to": "2016-12"})), effect(json!({})));
        assert_near(extended / real, 1.0, 0.2);
        // The later values of the target still count for its level.
        assert_near(point / values[119], 1.0, 0.05);
    }
}
