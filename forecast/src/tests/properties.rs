//! What must hold for any series.

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::*;

fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() }
}

fn with_rate(values: &[f64], seed: u64) -> Data {
    monthly(values).with("rate", "2009-01", &mapped(&walk(seed + 1, 200), |value| 100.0 + value))
}

/// Each family, with a regressor where it takes one.
fn requests(fields: Value) -> impl Iterator<Item = Value> {
    families().into_iter().map(move |family| {
        let regressors =
            if ["auto", "arima", "tvp"].contains(&family) { json!([{"series": "rate", "lag": 1}]) } else { json!([]) };
        request(family, json!({}), merged(json!({"regressors": regressors}), fields.clone()))
    })
}

/// Values that break assumptions: gaps, zeros, negatives, spikes and repeats.
fn hostile_values() -> impl Strategy<Value = Vec<f64>> {
    let shapes = prop_oneof![
        prop::collection::vec(prop_oneof![8 => 1.0..100.0, 2 => Just(f64::NAN), 1 => Just(0.0), 1 => Just(1e9)], 2..90),
        prop::collection::vec(prop_oneof![9 => Just(0.0), 1 => 1.0..5.0], 2..90),
        prop::collection::vec(prop_oneof![1 => -1.0..1.0, 2 => Just(f64::NAN)], 2..90),
        prop::collection::vec((-20.0..20.0).prop_map(f64::exp), 2..90),
        prop::collection::vec(prop_oneof![20 => Just(7.0), 1 => Just(7.5)], 2..90),
    ];
    shapes.prop_map(|values| [&[3.0], &values[..], &[4.0]].concat())
}

/// Whether a refusal names a cause that the values really have, and then a way out.
fn is_true_and_helpful(error: &Error, values: &[f64]) -> bool {
    let text = error.to_string();
    let Some((cause, way_out)) = text.split_once("; ") else { return false };
    let says = |words: &[&str]| words.iter().any(|word| cause.contains(word));
    let is_true = match error.code() {
        "too_few_values" => {
            says(&[&format!("y has {} in range", moments::count(values)), "too few values", "never observed"])
        }
        "non_positive_values" => !moments::is_positive(values) && says(&["zero or negative values of y at"]),
        "fit_failed" => says(&["not finite", "explodes", "no solution"]),
        _ => false,
    };
    let actions = ["widen", "exclude", "try", "use", "lower", "give", "set", "shorten"];
    is_true && actions.iter().any(|action| way_out.starts_with(action))
}

proptest! {
    #![proptest_config(cases(5))]

    #[test]
    fn scaling_the_input_scales_the_output(seed in 0..1000_u64, length in 48..110_usize, log in any::<bool>()) {
        let values = arrivals(seed, length);
        for request in requests(json!({})) {
            let is_garch = request["model"]["type"] == "garch";
            let request = merged(request, json!({"transform": if log && !is_garch { "log" } else { "none" }}));
            let expected = with_rate(&values, seed).fit(&request).forecast;
            for factor in [1e-9, 1e9] {
                let found = with_rate(&mapped(&values, |value| value * factor), seed).fit(&request).forecast;
                assert_same_forecast(&found, &expected, factor, 1e-3, &request.to_string());
            }
        }
    }

    #[test]
    fn a_saved_fit_equals_the_live_one(seed in 0..1000_u64, length in 48..110_usize, gap in 1..40_usize) {
        let mut values = arrivals(seed, length);
        values[gap] = f64::NAN;
        let data = with_rate(&values, seed);
        for request in requests(json!({"transform": "sqrt"})) {
            let live = data.fit(&request);
            prop_assert_eq!(&live, &data.fit(&request));
            prop_assert_eq!(&data.reforecast(&request, json!({}), &data).unwrap(), &live.forecast);
            prop_assert_eq!(&data.reforecast(&request, json!({"horizon": 30}), &data).unwrap()[..12], &live.forecast[..]);
            let errors: Vec<f64> = data.fitted(&request).iter().filter_map(|row| row.residual).collect();
            assert_near(moments::mean_square(&errors).sqrt(), live.accuracy[0].measures.rmse.unwrap(), 1e-9);
        }
    }

    #[test]
    fn an_update_equals_filtering_again_with_the_same_parameters(seed in 0..1000_u64, added in 1..15_usize) {
        let values = arrivals(seed, 84 + added);
        let (before, after) = (with_rate(&values[..84], seed), with_rate(&values, seed));
        let regressors = json!({"regressors": [{"series": "rate", "transform": "log"}], "transform": "log"});
        for (family, options, fields) in [
            ("holt_winters", json!({"seasonal": "multiplicative"}), json!({"levels": []})),
            ("ar", json!({"order": 2}), json!({})),
            ("arima", json!({"order": [1, 0, 1], "seasonal_order": [0, 1, 1], "constant": true}), json!({"transform": "log"})),
            // A coefficient that is held has no error, so with a regressor only the points are the same.
            ("arima", json!({"order": [0, 1, 1]}), json!({"regressors": [{"series": "rate"}], "levels": []})),
            ("tvp", json!({"seasonal": true}), regressors.clone()),
            ("garch", json!({}), json!({"levels": [], "horizon": 1})),
            ("seasonal_naive", json!({}), json!({})),
        ] {
            let first = request(family, options.clone(), fields.clone());
            let estimated = before.fit(&first).model.parameters.into_iter().filter(|parameter| !parameter.name.starts_with("coefficient."));
            let fixed: serde_json::Map<_, _> = estimated.map(|parameter| (parameter.name, parameter.value.into())).collect();
            let again = after.fit(&request(family, merged(options, json!({"fixed": fixed})), fields)).forecast;
            let updated = before.reforecast(&first, json!({"update": true}), &after).unwrap();
            assert_same_forecast(&updated, &again, 1.0, if family == "garch" { 1e-3 } else { 1e-7 }, family);
        }
    }

    #[test]
    fn taking_in_the_expected_value_changes_no_later_point(seed in 0..1000_u64) {
        let values = arrivals(seed, 84);
        let data = with_rate(&values, seed);
        // The network reads a window of values afresh, where the others carry a state forward.
        let is_filter = |request: &Value| !["auto", "neural"].iter().any(|family| request["model"]["type"] == *family);
        for request in requests(json!({})).filter(is_filter) {
            let points = data.fit(&request).points();
            let later = with_rate(&[&values[..], &points[..1]].concat(), seed);
            let updated = data.reforecast(&request, json!({"update": true, "horizon": 11}), &later).unwrap();
            updated.iter().zip(&points[1..]).for_each(|(row, point)| assert_near(row.point, *point, 1e-6));
        }
    }
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn spoiling_any_one_value_moves_the_forecast_little(
        seed in 0..1000_u64,
        length in 36..130_usize,
        back in prop_oneof![Just(0.0), 0.0..0.2, 0.0..0.98],
        factor in prop_oneof![Just(0.0), Just(0.1), Just(10.0), Just(1000.0), 0.3..3.0],
        kind in prop::sample::select(&[Kind::Arrivals, Kind::Other][..]),
    ) {
        let clean = paired(&arrivals(seed, length), &walk(seed + 1, length), |value, level| value * (0.01 * level).exp());
        let mut spoiled = clean.clone();
        spoiled[length - 1 - (back * length as f64) as usize] *= factor;
        let [expected, found] = [clean, spoiled].map(|values| monthly(&values).of_kind(kind).fit(&plain("auto")).points());
        let moved = mape(&found, &expected);
        prop_assert!(moved < if (0.3..3.0).contains(&factor) { 10.0 } else { 4.0 }, "{moved}");
    }
}

proptest! {
    #![proptest_config(cases(120))]

    #[test]
    fn hostile_data_gets_a_sound_forecast_or_a_clear_refusal(
        values in hostile_values(),
        start in prop::sample::select(&["2010-01", "2010-Q1", "1950", "2020-01-06"][..]),
    ) {
        let kind = if values.iter().any(|value| *value < 0.0) { Kind::Other } else { Kind::Arrivals };
        let data = Data::default().with("y", start, &values).of_kind(kind);
        for family in families() {
            match data.try_fit(&plain(family)) {
                Ok(fit) => {
                    for row in &fit.result.forecast {
                        let [inner, outer] = [row.intervals[0], row.intervals[1]];
                        let ordered = [outer.lower, inner.lower, row.point, inner.upper, outer.upper];
                        prop_assert!(ordered.is_sorted() && (width(row) + row.mean).is_finite(), "{family}: {row:?}");
                    }
                    prop_assert!(serde_json::from_str::<SavedFit>(&serde_json::to_string(&fit.saved).unwrap()).is_ok(), "{family}");
                    prop_assert_eq!(data.fitted(&plain(family)).len(), values.len());
                }
                Err(error) => prop_assert!(family != "auto" && is_true_and_helpful(&error, &values), "{family}: {error}"),
            }
        }
        let analysis = analyse(&from_value(json!({"series": "y"})).unwrap(), &data.0, &Control::default());
        prop_assert!(analysis.is_ok() || moments::count(&values) < 4);
    }
}
