//! A saved fit depends on nothing that a later release may change.

use serde_json::{Value, from_value, json, to_value};

use super::*;
use crate::{
    models::{Probability, Spread},
    stats::testing::arrivals,
};

/// Each period's point and 95% bounds, from a fit that is read back.
fn numbers(saved: &Value, data: &Data) -> Vec<f64> {
    let model: Auto = from_value(saved.clone()).unwrap();
    let run = model.run(data, &RunSpec::new(12, Spread::Margins), &Control::default()).unwrap().remove(0);
    let [lower, upper] = Probability::interval(95.0);
    run.forecast.steps.iter().flat_map(|step| [step.point, step.quantile(lower), step.quantile(upper)]).collect()
}

fn saved_by(rules: Rules, options: &AutoOptions, data: &Data) -> Value {
    to_value(options.estimate_by(rules, data, Power::None, &Control::default()).unwrap().model).unwrap()
}

fn ending_in(shares: &[f64]) -> Data {
    let mut values = arrivals(1, 96);
    values[96 - shares.len()..].iter_mut().zip(shares).for_each(|(value, share)| *value *= share);
    Data::monthly(values)
}

#[test]
fn a_fit_runs_by_the_rules_that_it_saved_and_not_by_today_s() {
    let options = AutoOptions::default();
    let earlier = Rules { if_true_from: 0.1, network_while_shut: 0.1, ..Rules::CURRENT };
    for data in [ending_in(&[0.4]), ending_in(&[0.01; 8])] {
        let mut saved = saved_by(earlier, &options, &data);
        let today = numbers(&saved_by(Rules::CURRENT, &options, &data), &data);
        assert_ne!(numbers(&saved, &data), today);

        // The rules are all that differs.
        saved["rules"] = to_value(Rules::CURRENT).unwrap();
        assert_eq!(numbers(&saved, &data), today);
    }
}

#[test]
fn a_fit_that_saved_no_rules_runs_by_the_released_ones() {
    let data = ending_in(&[0.01; 40]);
    let mut saved = saved_by(Rules::default(), &AutoOptions::default(), &data);
    let released = numbers(&saved, &data);
    saved.as_object_mut().unwrap().remove("rules");
    assert_eq!(numbers(&saved, &data), released);
}

#[test]
fn a_run_on_unchanged_values_does_not_ask_today_s_screen() {
    // As if from a release whose screen missed the slip that today's finds.
    let data = ending_in(&[10.0]);
    let unscreened = AutoOptions { outliers: Some(Outliers::Ignore), ..AutoOptions::default() };
    let mut saved = saved_by(Rules::CURRENT, &unscreened, &data);
    let published = numbers(&saved, &data);
    saved["screened"]["search"]["outliers"] = json!(true);
    assert_eq!(numbers(&saved, &data), published);

    // Revised values are screened again.
    assert!(numbers(&saved, &ending_in(&[10.001]))[0] < 0.8 * published[0]);
}
