//! Stretches of bad values, and the seasons and recoveries that must not be taken for them.

use super::{
    tests::{assert_nothing, from, monthly, outliers, rates, spoiled, years_then},
    *,
};
use crate::stats::{
    moments::mapped,
    testing::{arrivals, assert_near, noise, walk},
};

#[test]
fn a_stretch_that_comes_back_is_set_aside_and_the_value_after_it_is_not() {
    for (start, length, longest) in [("2010-01", 100, 6), ("2000-Q1", 60, 2), ("2020-01-06", 200, 40)] {
        let clean = mapped(&noise(1, length), |error| 1000.0 + 30.0 * error);
        for (factor, months, after) in [0.3, 2.5, 1e3, 1e-3]
            .into_iter()
            .flat_map(|factor| [(factor, 2, 1), (factor, longest, 1), (factor, longest, 20)])
        {
            let steps = length - after - months..length - after;
            let findings = from(start, &spoiled(clean.clone(), steps.clone(), factor));
            assert_eq!(outliers(&findings), Vec::from_iter(steps), "{start} {factor} {after}");
            assert!(findings.breaks.is_empty() && findings.collapses.is_empty(), "{start} {factor} {findings:?}");
            findings.outliers().for_each(|doubt| assert_near(doubt.expected / clean[doubt.step], 1.0, 0.15));
        }
    }
}

#[test]
fn a_slipped_decimal_point_or_unit_is_put_back() {
    let clean = arrivals(2, 96);
    for (steps, factor) in [(95..96, 10.0), (95..96, 0.1), (91..95, 1e3)] {
        let findings = monthly(&spoiled(clean.clone(), steps.clone(), factor));
        assert_eq!(findings.doubts.len(), steps.len());
        findings.doubts.iter().for_each(|doubt| assert_near(doubt.restored.unwrap(), clean[doubt.step], 1e-9));
    }
    assert_eq!(monthly(&spoiled(clean, 95..96, 4.0)).doubts[0].restored, None);
}

#[test]
fn one_value_in_the_long_standing_unit_goes_back_to_it() {
    let findings = monthly(&spoiled(arrivals(3, 100), 70..99, 1e3));
    assert_eq!(findings.breaks, [LevelBreak { step: 70, factor: 1e3 }, LevelBreak { step: 99, factor: 1e-3 }]);
    assert!(findings.doubts.is_empty());

    let quotes = mapped(&walk(3, 200), |log| 15_000.0 * (0.004 * log).exp());
    let findings = rates(&spoiled(quotes, 196..199, 1e-3));
    assert!(outliers(&findings) == [196, 197, 198] && findings.breaks.is_empty());
}

#[test]
fn a_rise_at_the_end_is_undecided_until_it_has_lasted() {
    let ending = |months: usize| monthly(&spoiled(arrivals(4, 90 + months), 90..90 + months, 2.5));
    let two = ending(2);
    assert!(outliers(&two) == [90, 91] && two.breaks.is_empty());
    assert_near(two.undecided.unwrap().factor, 2.5, 0.2);
    let three = ending(3);
    assert!(outliers(&three).is_empty() && three.breaks[0].step == 90);
    assert_near(three.undecided.unwrap().factor, 0.4, 0.04);
    assert!(ending(5).breaks[0].step == 90 && ending(5).undecided.is_none());
}

#[test]
fn a_deep_season_is_no_episode_however_little_of_it_has_been_seen() {
    let year = [1.0, 1.0, 1.1, 1.8, 6.0, 20.0, 38.0, 48.0, 33.0, 11.0, 1.3, 1.0];
    let values: Vec<f64> =
        noise(5, 60).iter().zip(year.iter().cycle()).map(|(error, size)| 1e4 * size * (1.0 + 0.05 * error)).collect();
    for (first, length) in (0..12).flat_map(|first| [16, 20, 24, 40].map(|length| (first, length))) {
        let findings = monthly(&values[first..first + length]);
        assert!(findings.breaks.is_empty() && outliers(&findings).len() < 2, "{first} {length} {findings:?}");
    }
}

#[test]
fn the_months_between_two_dips_are_not_the_episode() {
    let findings = monthly(&spoiled(spoiled(arrivals(6, 100), 88..92, 0.2), 99..100, 0.2));
    assert_eq!(outliers(&findings), [88, 89, 90, 91, 99]);
}

#[test]
fn two_slips_in_the_same_month_are_no_habit() {
    for factor in [0.1, 10.0] {
        assert_eq!(outliers(&monthly(&spoiled(spoiled(arrivals(7, 100), 66..67, factor), 90..91, factor))), [66, 90]);
    }
}

#[test]
fn a_tenfold_slip_is_found_in_a_rough_series_and_on_the_quick_look() {
    for seed in 0..10 {
        let rough = mapped(&noise(seed, 72), |error| (3000.0 * (0.3 * error).exp()).round());
        let values = spoiled(rough, 71..72, 10.0);
        assert!(outliers(&monthly(&values)).contains(&71), "{seed}");
        let input = ScreenInput::new(&values, Period::parse("2010-01").unwrap(), 12, crate::series::Kind::Arrivals);
        assert!(jumps(&input).contains(&71), "{seed}");
    }
}

#[test]
fn a_deep_fall_in_the_last_year_is_a_collapse() {
    let findings = from("2010", &years_then(&[0.25]));
    assert!(outliers(&findings).is_empty() && findings.collapses[0].steps(11) == (10..11), "{findings:?}");
}

#[test]
fn a_small_start_is_neither_a_collapse_nor_a_break() {
    // A border post that opens, a gate with a stray visitor before its first flights, and a tiny market that grows.
    let findings = monthly(&spoiled(arrivals(8, 36), 0..4, 0.012));
    assert_nothing(&findings);
    assert_eq!(findings.begins, 4);
    assert_eq!(monthly(&[&[1.0, 0.0, 0.0, 8.0, 0.0, 0.0, 0.0, 2.0, 0.0], &arrivals(8, 4)[..]].concat()).begins, 9);

    let growing = noise(8, 120)
        .into_iter()
        .zip(0..)
        .map(|(error, t)| (8.0 * f64::exp(0.06 * f64::from(t) + 0.5 * error)).round());
    let values = [vec![56.0, 7.0, 55.0, 11.0, 3.0, 1.0], growing.collect()].concat();
    assert!(monthly(&values).collapses.is_empty());
}
