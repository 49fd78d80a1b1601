//! The network as a model of its own.

use super::*;

fn neural(start: &str, values: &[f64], horizon: usize) -> FitResult {
    let data = Data::default().with("y", start, values).of_kind(Kind::Arrivals);
    data.fit(&request("neural", json!({}), json!({"horizon": horizon})))
}

#[test]
fn it_beats_the_seasonal_naive_and_a_gap_costs_it_little() {
    let mut errors = [0.0; 3];
    for values in (0..10).map(|seed| arrivals(seed, 132)) {
        let mut gapped = values[..120].to_vec();
        gapped[106..113].fill(f64::NAN);
        let forecasts = [
            neural("2010-01", &values[..120], 12).points(),
            neural("2010-01", &gapped, 12).points(),
            values[108..120].to_vec(),
        ];
        errors.iter_mut().zip(forecasts).for_each(|(sum, points)| *sum += mape(&points, &values[120..]));
    }
    let [whole, gapped, naive] = errors;
    assert!(whole < 0.7 * naive && gapped < 1.2 * whole, "{errors:?}");
}

#[test]
fn it_takes_short_series_zeros_and_any_horizon() {
    for start in ["2010-01", "2010-Q1", "1990"] {
        assert_near(neural(start, &[100.0, 104.0, 102.0], 1).points()[0], 103.0, 10.0);
        assert!((0.5..6.0).contains(&neural(start, &counts(1, 3.0, 40), 1).points()[0]));
    }
    let far = neural("2010-01", &arrivals(2, 120), 600).forecast;
    let year = |number: usize| moments::mean(&points(&far[12 * number..][..12]));
    assert!((1.0..1.08).contains(&(year(2) / year(1))) && (1.0..1.001).contains(&(year(49) / year(48))));
    assert!(width(&far[599]) > 3.0 * width(&far[23]));
    monthly(&[1.0, -2.0, 3.0]).refuses(&plain("neural"), "non_positive_values", &["2010-02", "auto"]);
}

#[test]
fn it_answers_for_a_daily_rate() {
    let rates = garch_rates(3, 400);
    let result = weekdays(&rates).of_kind(Kind::ExchangeRate).fit(&plain("neural"));
    assert_near(result.points()[29] / rates[399], 1.0, 0.03);
    assert!(
        weekdays(&rates).fit(&request("neural", json!({}), json!({"transform": "log"}))).warns("transform_ignored")
    );
    assert!(result.accuracy[0].measures.mape.unwrap() < 0.6);
}

#[test]
fn a_fit_names_its_weights_and_unknown_ones_are_refused() {
    let data = monthly(&arrivals(4, 40));
    for family in ["neural", "auto"] {
        let fit = data.try_fit(&plain(family)).unwrap();
        assert_eq!(fit.result.model.options["weights"], "pooled-1");
        let saved =
            serde_json::from_str(&serde_json::to_string(&fit.saved).unwrap().replace("pooled-1", "pooled-9")).unwrap();
        let request = from_value(plain(family)).unwrap();
        let error =
            reforecast(&request, &saved, &Default::default(), &data.0, &data.0, &Control::default()).unwrap_err();
        assert_eq!(error.code(), "newer_format");
    }
}
