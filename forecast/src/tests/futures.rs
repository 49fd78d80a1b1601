//! Totals, paths, components, quantiles and what-ifs.

use super::*;
use crate::{
    future::{By, Doubtful, PathsRequest, SeriesComponents, Totals, TotalsRequest},
    outlook::Outlook,
    series::{
        Statistic,
        events::{Event, shares},
    },
};

const Z95: f64 = 1.959_964;

impl Data {
    /// Fits, and gives `ask` the fit as it is read back.
    fn ask<T>(
        &self,
        request: &Value,
        ask: impl Fn(&FrozenFit, &Control) -> Result<T, Error>,
    ) -> Result<(FitResult, T), Error> {
        let request: FitRequest = from_value(request.clone()).unwrap();
        let control = Control::default();
        let (fit, own) = fit_to_save(&request, &self.0, &control)?;
        let saved = serde_json::from_str(&serde_json::to_string(&fit.saved).unwrap()).unwrap();
        let outliers = &fit.result.model.outliers;
        let answer = ask(
            &FrozenFit { request: &request, saved: &saved, inputs: &self.0, outliers, forecast: own.as_ref() },
            &control,
        )?;
        Ok((fit.result, answer))
    }

    #[track_caller]
    fn totals(&self, request: &Value, totals: TotalsRequest) -> (FitResult, Totals) {
        self.ask(request, |fit, control| Outlook::new(fit, None, control).totals(&totals)).unwrap()
    }

    /// For each series, its paths.
    #[track_caller]
    fn paths(&self, request: &Value, count: usize) -> (FitResult, Vec<Vec<Vec<f64>>>) {
        let paths = PathsRequest { count: Some(count), ..Default::default() };
        let (result, (all, _)) =
            self.ask(request, |fit, control| Outlook::new(fit, None, control).paths(&paths)).unwrap();
        (result, all.iter().map(|own| own.paths.iter().map(<[f64]>::to_vec).collect()).collect())
    }

    #[track_caller]
    fn components(&self, request: &Value) -> (FitResult, SeriesComponents) {
        let (result, mut all) = self.ask(request, |fit, control| fit.parts(control)).unwrap();
        let horizon = result.forecast.len() / all.len();
        let components = SeriesComponents::new(all.remove(0), &result.forecast[..horizon]).unwrap();
        (result, components)
    }
}

fn part<'a>(components: &'a SeriesComponents, name: &str) -> &'a [f64] {
    &components.parts.iter().find(|(own, _)| &**own == name).unwrap_or_else(|| panic!("no part {name}")).1
}

fn sum() -> TotalsRequest {
    TotalsRequest { aggregate: Some(Statistic::Sum), ..Default::default() }
}

fn correlation(paths: [&[Vec<f64>]; 2], step: usize) -> f64 {
    let [a, b] = paths.map(|paths| paths.iter().map(|path| path[step]).collect::<Vec<f64>>());
    let (mean_a, mean_b) = (moments::mean(&a), moments::mean(&b));
    moments::mean(&paired(&a, &b, |a, b| (a - mean_a) * (b - mean_b)))
        / (moments::variance(&a) * moments::variance(&b)).sqrt()
}

#[test]
fn a_doubtful_value_is_named_if_a_total_or_its_year_before_counts_it() {
    for (spoiled, is_named) in [(98, true), (90, true), (60, false)] {
        let mut values = arrivals(1, 102);
        values[spoiled] *= 10.0;
        let data = monthly(&values);
        let (result, totals) = data.totals(&json!({"series": "y"}), sum());
        assert!(result.warns("suspect_value"));
        assert_eq!(totals.warnings.iter().any(|warning| warning.code == "suspect_value"), is_named, "{spoiled}");
    }
}

/// A total's error is Σₖ (ψ[0] + … + ψ[k])·e[H - k], so its variance is σ²·Σₖ (ψ[0] + … + ψ[k])².
#[test]
fn the_variance_of_a_total_is_the_closed_form() {
    let data = monthly(&walk(1, 240));
    let fixed = |options: Value, held: Value| merged(options, json!({"fixed": merged(held, json!({"variance": 4.0}))}));
    type Psi = fn(i32) -> f64;
    let cases: [(&str, Value, Psi); 5] = [
        ("naive", fixed(json!({}), json!({})), |_| 1.0),
        ("seasonal_naive", fixed(json!({}), json!({})), |lag| f64::from(lag == 0)),
        ("ar", fixed(json!({"order": 1}), json!({"ar1": 0.6})), |lag| 0.6_f64.powi(lag)),
        ("arima", fixed(json!({"order": [1, 0, 0]}), json!({"ar1": -0.6})), |lag| (-0.6_f64).powi(lag)),
        ("arima", fixed(json!({"order": [0, 1, 1]}), json!({"ma1": -0.7})), |lag| if lag == 0 { 1.0 } else { 0.3 }),
    ];
    for (family, options, psi) in cases {
        let variance: f64 = (0..12).map(|last| 4.0 * (0..=last).map(psi).sum::<f64>().powi(2)).sum();
        let (_, totals) = data.totals(&request(family, options, json!({})), sum());
        let interval = totals.items[0].intervals[1];
        assert_near((interval.upper - interval.lower) / (2.0 * Z95 * variance.sqrt()), 1.0, 0.03);
    }
}

#[test]
fn every_model_has_paths_whose_margins_are_its_intervals_and_parts_that_sum() {
    let data = monthly(&arrivals(2, 100)).of_kind(Kind::Arrivals);
    for family in families() {
        let (result, paths) = data.paths(&plain(family), 2000);
        for (step, row) in result.forecast.iter().enumerate() {
            let interval = row.intervals[0];
            let inside = paths[0].iter().filter(|path| (interval.lower..=interval.upper).contains(&path[step])).count();
            assert!((1520..=1680).contains(&inside), "{family}: {inside}");
        }
        assert_eq!(data.paths(&plain(family), 5).1[0], paths[0][..5], "{family}");

        let (_, components) = data.components(&plain(family));
        for (row, point) in components.rows().zip(result.points()) {
            assert_near(row.point, point, 1e-9);
            assert_near(row.parts.iter().map(|(_, value)| value).sum(), point, 1e-9);
        }
    }
}

#[test]
fn the_current_year_is_actuals_plus_forecasts_and_the_next_extends_the_horizon() {
    let values = arrivals(3, 100);
    let data = monthly(&values).of_kind(Kind::Arrivals);
    let (result, Totals { items, warnings }) = data.totals(&plain("ets"), TotalsRequest::default());
    let [this, next] = &items[..] else { panic!("{items:?}") };
    assert_eq!(
        (this.from, this.to, this.observed_periods, next.to),
        (period("2018-01"), period("2018-12"), 4, period("2019-12"))
    );
    let observed: f64 = values[96..].iter().sum();
    assert_near(this.observed.unwrap(), observed, 1e-9);
    assert_near(this.point.unwrap(), observed + result.points()[..8].iter().sum::<f64>(), 1e-9);
    assert_near(this.year_before.unwrap(), values[84..96].iter().sum(), 1e-9);
    assert_near(next.change_percent.unwrap(), 100.0 * (next.point.unwrap() / this.point.unwrap() - 1.0), 1e-9);
    let added_bounds: f64 = result.forecast[..8].iter().map(width).sum();
    assert!(this.intervals[1].upper - this.intervals[1].lower < added_bounds && warnings.is_empty());

    let target = Some(this.intervals[0].upper);
    assert_near(
        data.totals(&plain("ets"), TotalsRequest { target, ..Default::default() }).1.items[0]
            .probability_above
            .unwrap(),
        10.0,
        0.1,
    );
    let by_month = data.totals(&plain("ets"), TotalsRequest { by: Some(By::Month), ..Default::default() }).1.items;
    assert!(by_month.iter().zip(&result.forecast).all(|(total, row)| total.intervals == row.intervals));
}

#[test]
fn a_gap_among_the_actuals_makes_that_total_null() {
    let mut values = arrivals(4, 100);
    values[97] = f64::NAN;
    let (_, Totals { items, warnings }) = monthly(&values).totals(&plain("ets"), sum());
    assert!(
        items[0].point.is_none()
            && items[0].intervals.is_empty()
            && items[1].point.is_some()
            && items[1].year_before.is_none()
    );
    assert!(warnings[0].code == "total_incomplete" && warnings[0].message.contains("2018-02"));
}

/// By reflection a random walk touches a level about twice as often as it ends beyond it; a little less in steps.
#[test]
fn the_chance_of_touching_a_level_is_that_of_the_maximum() {
    let mut rates = garch_rates(5, 300);
    rates[290] = f64::NAN;
    let data = weekdays(&rates).of_kind(Kind::ExchangeRate);
    let chance = |aggregate| {
        let totals = TotalsRequest {
            to: Some(period("2021-06")),
            aggregate,
            target: Some(rates[299] * 1.04),
            ..Default::default()
        };
        data.totals(&plain("naive"), totals).1.items[0].probability_above.unwrap()
    };
    assert_near(chance(Some(Statistic::Max)) / chance(Some(Statistic::Last)), 1.85, 0.12);
    let (_, totals) = data.totals(&plain("naive"), TotalsRequest::default());
    assert!(totals.items[0].aggregate == Statistic::Mean && totals.items[0].point.is_some());
}

#[test]
fn a_panel_s_paths_move_together_as_its_places_do() {
    let common = walk(6, 200);
    let place = |seed, share: f64| paired(&common, &walk(seed, 200), |common, own| 100.0 + share * common + 0.5 * own);
    let data = monthly(&place(7, 1.0)).with("b", "2010-01", &place(8, 1.0)).with("c", "2010-01", &place(9, 0.0));
    let options = json!({"lags": [1], "differences": 1, "weights": {"type": "uniform"}});
    let (result, paths) = data.paths(&request("gstar", options, json!({"series": ["y", "b", "c"]})), 2000);
    assert_near(correlation([&paths[0], &paths[1]], 11), 0.8, 0.1);
    assert_near(correlation([&paths[0], &paths[2]], 0), 0.0, 0.2);
    let last: Vec<f64> = paths[1].iter().map(|path| path[11]).collect();
    assert_near(2.0 * Z95 * moments::variance(&last).sqrt() / width(&result.forecast[23]), 1.0, 0.06);
}

fn with_rate(rate_months: usize) -> Data {
    let rate = mapped(&walk(10, 130), |value| 100.0 + value);
    monthly(&paired(&noise(11, 120), &rate, |error, rate| 50.0 + 3.0 * rate + 0.1 * error)).with(
        "rate",
        "2010-01",
        &rate[..rate_months],
    )
}

fn on_rate(family: &str, future: Value) -> Value {
    let options = if family == "arima" { json!({"order": [0, 0, 0]}) } else { json!({}) };
    request(family, options, json!({"regressors": [{"series": "rate", "future": future}]}))
}

#[test]
fn a_forecast_regressor_s_uncertainty_persists_in_the_total() {
    for family in ["arima", "tvp", "auto"] {
        let (result, totals) = with_rate(120).totals(&on_rate(family, json!("forecast")), sum());
        let independent = result.forecast.iter().map(|row| width(row).powi(2)).sum::<f64>().sqrt();
        let interval = totals.items[0].intervals[1];
        assert!(interval.upper - interval.lower > 2.5 * independent, "{family}");
    }
}

#[test]
fn components_show_what_a_holiday_a_regressor_and_a_shock_take() {
    let ramadan = shares(Event::Ramadan.days(), (0, 28), period("2010-01"), 132);
    let normal = arrivals(6, 132);
    let values = paired(&normal[..120], &ramadan, |value, share| value * (-0.35 * share).exp());
    let (_, components) = monthly(&values).of_kind(Kind::Arrivals).components(&plain("auto"));
    for (step, taken) in part(&components, "ramadan").iter().enumerate() {
        assert_near(*taken, normal[120 + step] * (-0.35 * ramadan[120 + step]).exp_m1(), 60.0);
    }
    let trend = part(&components, "trend");
    assert!(trend.is_sorted() && part(&components, "season")[6] > 0.15 * trend[6]);

    let data = with_rate(120);
    let usual = moments::mean(data.0["rate"].series.values());
    for family in ["arima", "tvp"] {
        let (_, components) = data.components(&on_rate(family, json!(vec![120.0; 12])));
        assert_near(part(&components, "rate")[11] / (120.0 - usual), 3.0, 0.05);
    }

    let (_, components) = monthly(&pandemic(3, 130, 1.0)).components(&plain("auto"));
    assert!(part(&components, "shock")[0] < -10_000.0 && part(&components, "trend")[0] > 13_000.0);
}

#[test]
fn quantiles_are_the_bounds_and_bad_ones_are_refused() {
    let data = monthly(&arrivals(12, 60));
    for family in ["auto", "ets", "arima"] {
        for row in data.fit(&request(family, json!({}), json!({"quantiles": [0.9, 0.5, 0.1]}))).forecast {
            let expected = [row.intervals[0].lower, row.point, row.intervals[0].upper];
            row.quantiles.iter().zip(expected).for_each(|(quantile, value)| assert_near(quantile.value, value, 1e-9));
            assert_eq!(row.quantiles.len(), 3);
        }
    }
    data.refuses(&json!({"series": "y", "quantiles": [90]}), "invalid_quantile", &["write 0.9"]);
}

#[test]
fn a_what_if_has_a_baseline_and_one_that_changes_nothing_gives_the_fit() {
    // The regressor ends five months before the target.
    let data = with_rate(115);
    let last = data.0["rate"].series.values()[114];
    for family in ["arima", "tvp", "auto"] {
        let request = on_rate(family, json!("last"));
        let stored = data.fit(&request).forecast;
        let what_if =
            |future: Value| data.reforecast(&request, json!({"regressors": {"rate": future}}), &data).unwrap();
        for unchanged in [json!(last), json!(vec![last; 12]), json!({"change_percent": 0})] {
            assert_same_forecast(&what_if(unchanged), &stored, 1.0, 1e-12, family);
        }
        let raised = what_if(json!({"change_percent": 10}));
        assert_same_forecast(&raised, &what_if(json!(1.1 * last)), 1.0, 1e-9, family);
        assert!(
            raised
                .iter()
                .zip(&stored)
                .all(|(row, stored)| row.baseline == Some(stored.point) && row.point > stored.point)
        );
    }
}

#[test]
fn a_holdout_returns_its_forecasts() {
    let values = arrivals(13, 72);
    let result = monthly(&values).fit(&request("theta", json!({}), json!({"holdout": 12})));
    assert_eq!(result.holdout_forecast, monthly(&values[..60]).fit(&plain("theta")).forecast);
}

#[test]
fn a_coarser_grid_names_its_aggregate_and_leaves_out_an_incomplete_year() {
    let values = arrivals(14, 75);
    let result = monthly(&values).fit(&request("naive", json!({}), json!({"frequency": "yearly"})));
    assert_eq!((result.data[0].to, result.data[0].aggregate), (period("2015"), Some(crate::series::Aggregate::Mean)));
    assert_near(result.points()[0], moments::mean(&values[60..72]), 1e-9);
    assert!(result.message("incomplete_period").contains("2016") && result.warns("aggregate_assumed"));
}

#[test]
fn what_is_too_large_or_unreachable_is_refused_by_name() {
    let data = monthly(&arrivals(15, 60));
    let refusal = |totals: TotalsRequest| {
        data.ask(&plain("naive"), |fit, control| Outlook::new(fit, None, control).totals(&totals)).unwrap_err()
    };
    assert_eq!(refusal(TotalsRequest { to: Some(period("2500")), ..Default::default() }).code(), "limit_exceeded");
    assert!(
        refusal(TotalsRequest { by: Some(By::Year), to: Some(period("2016")), ..Default::default() })
            .to_string()
            .contains("either")
    );

    // Twelve future values reach the end of this year, but not of the next.
    let request = merged(on_rate("arima", json!(vec![100.0; 12])), json!({"to": "2019-06"}));
    let (_, totals) = with_rate(120).totals(&request, sum());
    assert!(totals.items.len() == 1 && totals.warnings[0].code == "total_unavailable");
}

/// A later release may run a saved model in any way at all, and here it is another model altogether.
#[test]
fn reads_come_from_what_the_job_saved_and_not_from_the_model() {
    let data = monthly(&pandemic(1, 176, 1.0)).of_kind(Kind::Arrivals);
    let other = data.try_fit(&plain("naive")).unwrap().saved;
    let read = |fit: &FrozenFit, control: &Control| {
        let mut outlook = Outlook::new(fit, None, control);
        let paths = outlook.paths(&PathsRequest { count: Some(4), ..Default::default() })?.0;
        Ok((outlook.rows()?.0, json!([outlook.totals(&TotalsRequest::default())?, paths, fit.parts(control)?])))
    };
    let (result, (rows, as_fitted)) = data.ask(&plain("auto"), read).unwrap();
    let (_, changed) =
        data.ask(&plain("auto"), |fit, control| read(&FrozenFit { saved: &other, ..*fit }, control)).unwrap();
    assert_eq!(rows[0], result.forecast);
    assert_eq!((rows, as_fitted), changed);
}

#[test]
fn a_fit_that_saved_no_forecast_reads_as_one_that_did() {
    let data = monthly(&arrivals(3, 100)).of_kind(Kind::Arrivals);
    for family in ["auto", "ets", "arima"] {
        let totals =
            |fit: &FrozenFit, control: &Control| Outlook::new(fit, None, control).totals(&TotalsRequest::default());
        let (_, saved) = data.ask(&plain(family), totals).unwrap();
        let (_, run) =
            data.ask(&plain(family), |fit, control| totals(&FrozenFit { forecast: None, ..*fit }, control)).unwrap();
        for (saved, run) in saved.items.iter().zip(&run.items) {
            assert_eq!(saved.point, run.point, "{family}");
            assert_near(saved.intervals[1].upper / run.intervals[1].upper, 1.0, 1e-4);
        }
    }
}

#[test]
fn separate_fits_and_separate_seeds_have_independent_paths() {
    let draw = |values: u64, seed: u64| {
        let request = PathsRequest { count: Some(2000), seed: Some(seed), ..Default::default() };
        let paths = |fit: &FrozenFit, control: &Control| Outlook::new(fit, None, control).paths(&request);
        let (_, (all, _)) = monthly(&walk(values, 100)).ask(&plain("naive"), paths).unwrap();
        all[0].paths.iter().map(<[f64]>::to_vec).collect::<Vec<_>>()
    };
    assert_eq!(draw(1, 7), draw(1, 7));
    assert!(correlation([&draw(1, 0), &draw(2, 0)], 11).abs() < 0.1);
    assert!(correlation([&draw(1, 0), &draw(1, 1)], 11).abs() < 0.1);
}

#[test]
fn an_excluded_slip_is_named_beside_a_total_which_can_count_it_as_expected() {
    let right = arrivals(1, 102);
    let mut values = right.clone();
    values[98] *= 10.0;
    let data = monthly(&values).of_kind(Kind::Arrivals);
    let request = request("ets", json!({}), json!({"exclude": [{"from": "2018-03", "to": "2018-03"}]}));
    let (_, stored) = data.totals(&request, TotalsRequest::default());
    assert_eq!((&*stored.warnings[0].code, stored.warnings[0].value), ("excluded_value", Some(values[98])));

    let asked =
        TotalsRequest { doubtful: Doubtful::Expected, base: Some(2011), target: Some(1e9), ..Default::default() };
    let (_, Totals { items, warnings }) = data.totals(&request, asked);
    assert_eq!(warnings[0].code, "value_replaced");
    assert_near(items[0].observed.unwrap() / right[96..].iter().sum::<f64>(), 1.0, 0.03);
    assert_near(items[0].base_value.unwrap(), right[12..24].iter().sum(), 1e-6);
    assert_near(
        items[0].percent_of_base.unwrap(),
        100.0 * items[0].point.unwrap() / items[0].base_value.unwrap(),
        1e-9,
    );
    assert_eq!((items[0].probability_above, items[0].probability_below), (Some(0.0), Some(100.0)));
}
