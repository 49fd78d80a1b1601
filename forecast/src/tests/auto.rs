//! The default model: its members, shocks, holidays and exchange rates.

use super::*;
use crate::series::events::{Event, shares};

fn auto(values: &[f64]) -> FitResult {
    monthly(values).of_kind(Kind::Arrivals).fit(&json!({"series": "y"}))
}

#[test]
fn members_are_reported_and_together_beat_the_seasonal_naive() {
    let (mut ours, mut naive) = (0.0, 0.0);
    for values in (0..10).map(|seed| arrivals(seed, 132)) {
        let result = auto(&values[..120]);
        assert!(result.model.members.len() > 3 && result.model.shocks.is_empty());
        assert_near(result.model.members.iter().map(|member| member.weight).sum(), 1.0, 1e-12);
        (ours, naive) =
            (ours + mape(&result.points(), &values[120..]), naive + mape(&values[108..120], &values[120..]));
    }
    assert!(ours < 0.7 * naive, "{ours} {naive}");
}

#[test]
fn a_collapse_is_reported_and_not_replayed() {
    for (length, resumed) in [(168, 1.0), (168, 0.6), (180, 0.8), (192, 0.4)] {
        let values = pandemic(2, length + 12, resumed);
        let result = auto(&values[..length]);
        let [shock] = &result.model.shocks[..] else { panic!("{:?}", result.model.shocks) };
        assert!(
            shock.from == period("2020-03")
                && !shock.ongoing
                && shock.lowest_percent < 1.0
                && result.warns("shock_detected")
        );
        assert!(
            mape(&result.points(), &values[length..]) < 7.0,
            "{length} {resumed}: {}",
            mape(&result.points(), &values[length..])
        );
    }
    let data = monthly(&pandemic(2, 168, 1.0));
    assert!(data.fit(&request("auto", json!({"shocks": "ignore"}), json!({}))).model.shocks.is_empty());
    assert!(
        data.fitted(&plain("auto"))
            .iter()
            .enumerate()
            .all(|(t, row)| (153..159).contains(&t) || row.excluded == (122..153).contains(&t))
    );
}

#[test]
fn a_collapse_that_the_caller_excludes_is_bridged_to_the_new_level() {
    for resumed in [0.3, 0.7] {
        let values = pandemic(7, 180, resumed);
        let result =
            monthly(&values[..168]).fit(&json!({"series": "y", "exclude": [{"from": "2020-02", "to": "2022-12"}]}));
        assert!(result.model.shocks.is_empty() && mape(&result.points(), &values[168..]) < 5.0, "{resumed}");
    }
}

#[test]
fn at_the_bottom_it_stays_low_and_leaves_room_for_recovery() {
    let result = auto(&pandemic(3, 135, 1.0));
    assert!(result.warns("shock_ongoing") && result.model.shocks[0].ongoing);
    // The bottom is 30 and normal 15,000. Half a year on it is still there, and after a year under 3% of normal.
    let points = result.points();
    assert!(points[..6].iter().all(|point| (1.0..100.0).contains(point)) && points[11] < 450.0, "{points:?}");
    assert!(result.forecast[11].intervals[1].upper > 5_000.0);
}

#[test]
fn in_the_rebound_it_keeps_climbing_but_not_past_the_old_level() {
    let (values, normal) = (pandemic(4, 164, 1.0), mapped(&arrivals(4, 164), |value| 10.0 * value));
    let result = auto(&values[..152]);
    let shares = paired(&result.points(), &normal[152..], |point, normal| point / normal);
    assert!(shares[0] > 0.45 && shares[11] > shares[0] + 0.1 && shares[11] < 1.0, "{shares:?}");
    // A full recovery within half a year is quick, and lies near the edge of what is expected.
    let rows = monthly(&values[..152]).of_kind(Kind::Arrivals).fit(&json!({"series": "y", "levels": [99]})).forecast;
    assert!(
        rows.iter()
            .zip(&values[152..])
            .all(|(row, actual)| (row.intervals[0].lower..=row.intervals[0].upper).contains(actual))
    );
}

#[test]
fn an_update_follows_the_rebound() {
    let values = pandemic(5, 156, 1.0);
    let updated =
        monthly(&values[..140]).reforecast(&plain("auto"), json!({"update": true}), &monthly(&values[..155])).unwrap();
    assert_near(updated[0].point / values[155], 1.0, 0.2);
}

#[test]
fn a_moving_holiday_is_found_without_being_named() {
    let ramadan = shares(Event::Ramadan.dates().iter().map(|date| date.date), (0, 28), period("2010-01"), 132);
    let values = paired(&arrivals(6, 132), &ramadan, |value, share| value * (-0.35 * share).exp());
    let result = auto(&values[..120]);
    assert_near(result.parameter("calendar.ramadan").value, -0.35, 0.05);
    assert!(mape(&result.points(), &values[120..]) < 4.0);
    assert!((0..20).filter(|seed| !auto(&arrivals(*seed, 120)).model.parameters.is_empty()).count() <= 2);
}

#[test]
fn an_exchange_rate_is_a_random_walk_whose_intervals_follow_volatility() {
    let fit = |rates: &[f64]| weekdays(rates).of_kind(Kind::ExchangeRate).fit(&plain("auto"));
    let calm = garch_rates(2, 800);
    let mut rough = calm.clone();
    rough[794..799].iter_mut().step_by(2).for_each(|rate| *rate *= 1.03);
    let (calm_fit, rough_fit) = (fit(&calm), fit(&rough));
    assert!(calm_fit.points().iter().all(|point| *point == calm[799]));
    assert!(
        width(&rough_fit.forecast[0]) > 2.0 * width(&calm_fit.forecast[0]) && calm_fit.forecast[0].volatility.is_some()
    );
    let crawling: Vec<f64> = calm.iter().zip(0..).map(|(rate, t)| rate * (0.002 * f64::from(t)).exp()).collect();
    assert!(fit(&crawling).points()[29] > 1.03 * crawling[799]);
}

#[test]
fn a_rate_s_drift_is_shrunk_by_its_evidence_and_its_tails_are_heavy() {
    let fit = |drift: f64, fields: Value| {
        let rates: Vec<f64> = (0..600).map(|t| (drift * f64::from(t) + 0.005 * f64::from(t % 2)).exp()).collect();
        weekdays(&rates).of_kind(Kind::ExchangeRate).fit(&request("auto", json!({}), fields))
    };
    let kept = |drift: f64| fit(drift, json!({})).parameter("drift").value / drift;
    assert!(kept(0.0002) == 0.0 && (0.3..0.8).contains(&kept(0.0006)) && kept(0.003) > 0.95);
    let row = fit(0.0, json!({"levels": [80, 99]})).forecast.remove(0);
    let [inner, outer] = [0, 1].map(|level| (row.intervals[level].upper / row.point).ln());
    assert_near(outer / inner, 4.032 / 1.476, 0.01);

    let result = fit(0.0, json!({"transform": "sqrt"}));
    assert!(result.message("transform_ignored").contains("sqrt") && result.model.options["transform"] == "log");
}

#[test]
fn a_falling_yearly_series_is_not_turned_upward_and_its_drift_is_uncertain() {
    let fit = |deviation: f64, horizon: usize| {
        let values: Vec<f64> =
            (0..15).map(|t| 1000.0 * f64::exp(-0.03 * f64::from(t) + deviation * f64::from(t % 2))).collect();
        Data::default()
            .with("y", "2005", &values)
            .of_kind(Kind::Arrivals)
            .fit(&json!({"series": "y", "horizon": horizon}))
    };
    let change = |points: Vec<f64>| (points[3] / points[0]).ln() / 3.0;
    assert_near(change(fit(0.002, 4).points()), -0.03, 0.01);
    assert!(change(fit(0.2, 4).points()) < 0.0);

    // With a known drift, widths would grow as the square root of the horizon.
    let wandering: Vec<f64> =
        walk(4, 12).iter().zip(0..).map(|(level, t)| 1000.0 + 20.0 * (level + f64::from(t))).collect();
    let rows = Data::default().with("y", "2005", &wandering).fit(&json!({"series": "y", "horizon": 9})).forecast;
    assert!(width(&rows[8]) > 1.2 * 3.0 * width(&rows[0]));
}

#[test]
fn a_yearly_series_that_has_recovered_goes_on_from_there() {
    let values = [430e3, 455e3, 470e3, 510e3, 525e3, 560e3, 590e3, 610e3, 650e3, 90e3, 7e3, 220e3, 580e3];
    let result = Data::default().with("y", "2011", &values).of_kind(Kind::Arrivals).fit(&json!({"series": "y"}));
    assert!(result.model.outliers.is_empty(), "{:?}", result.model.outliers);
    assert!((580e3..700e3).contains(&result.points()[0]), "{:?}", result.points());
}

#[test]
fn a_yearly_boom_that_goes_on_stays_under_the_upper_bound() {
    let boom: Vec<f64> = (0..16).map(|t| 1000.0 * f64::exp(0.2 * f64::from(t) + 0.02 * f64::from(t % 2))).collect();
    let data = Data::default().with("y", "2000", &boom[..12]).of_kind(Kind::Arrivals);
    let rows = data.fit(&json!({"series": "y", "horizon": 4, "levels": [80]})).forecast;
    for (row, actual) in rows.iter().zip(&boom[12..]) {
        assert!(row.point < *actual && *actual < row.intervals[0].upper, "{row:?} against {actual}");
    }
    // Room for the boom is no reason to expect a fall.
    assert!(rows[3].intervals[0].lower > 0.9 * boom[11], "{:?}", rows[3]);
}

#[test]
fn a_smooth_index_gets_intervals_about_as_narrow_as_arima_s() {
    let index: Vec<f64> =
        walk(5, 120).iter().zip(0..).map(|(level, t)| 100.0 * (0.003 * f64::from(t) + 0.001 * level).exp()).collect();
    let [auto, arima] = ["auto", "arima"].map(|family| monthly(&index).fit(&plain(family)).forecast);
    assert!(auto.iter().zip(&arima).all(|(auto, arima)| width(auto) < 2.0 * width(arima)));
}

#[test]
fn a_series_that_returns_to_its_mean_is_forecast_to() {
    let mut values = mapped(&noise(8, 120), |e| 20.0 + e);
    values[119] = 23.0;
    assert_near(monthly(&values).fit(&plain("auto")).points()[5], 20.0, 0.5);
}

#[test]
fn members_that_cannot_be_fitted_are_named_and_the_rest_carry_on() {
    let result = auto(&[10.0, 12.0]);
    assert!(result.model.label == "Naive" && result.model.members[0].family == "naive" && result.points()[0] == 12.0);
    assert!(
        result
            .warnings
            .iter()
            .any(|warning| warning.code == "candidate_skipped" && warning.message.contains("too few values"))
    );
}
