//! The screen's findings in words.

use super::{Code, Data, Outlier, Shock, Target, Warning, listing};
use crate::{
    series::Period,
    stats::screen::{Findings, LevelBreak, ScreenInput, Search, screen},
};

/// The steps at which one of the request's events, steps or pulses changes, and so accounts for a jump.
pub fn explained_steps(data: &Data) -> Vec<usize> {
    let indicators = || data.regressors.iter().filter(|regressor| regressor.is_indicator);
    let changes_at = |t: usize| indicators().any(|regressor| t > 0 && regressor.values[t] != regressor.values[t - 1]);
    let is_explained = |t: usize| {
        let ends_at = t + 1 < data.length() && changes_at(t + 1);
        changes_at(t) || (ends_at && indicators().any(|regressor| regressor.values[t] != 0.0))
    };
    (0..data.length()).filter(|t| is_explained(*t)).collect()
}

/// Screens one of the data's targets.
pub fn screen_target(data: &Data, target: &Target, search: Search) -> Findings {
    let explained = explained_steps(data);
    screen(
        &ScreenInput { explained: &explained, ..ScreenInput::new(&target.values, data.start, data.season, data.kind) },
        search,
    )
}

/// The outliers, for findings that were made on `values` themselves.
pub fn outliers(findings: &Findings, values: &[f64], start: Period) -> Vec<Outlier> {
    let outliers = findings.outliers().map(|doubt| Outlier {
        period: start + doubt.step as i64,
        value: values[doubt.step],
        expected: doubt.expected / findings.unit_at(doubt.step),
    });
    outliers.collect()
}

/// To four significant digits, which is more than an expectation deserves.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

/// `suspect_value`, if there are any. The newest come first, because they matter most and the list is cut short.
pub fn suspect_values(id: &str, outliers: &[Outlier], advice: &str) -> Option<Warning> {
    let described = outliers.iter().rev().map(|Outlier { period, value, expected }| {
        format!("{period} is {value} where about {} was expected", rounded(*expected))
    });
    let message = format!("In {id}, {}. {advice}", listing(described));
    (!outliers.is_empty()).then(|| Warning::new(Code::SuspectValue, message).about(id).with_values(outliers))
}

pub fn level_break(id: &str, start: Period, level_break: &LevelBreak, advice: &str) -> Warning {
    let period = start + level_break.step as i64;
    let factor = rounded(level_break.factor);
    let found = format!("From {period} on, {id} stands at {factor} times its earlier level");
    Warning::new(
        Code::LevelBreak,
        format!("{found}, as after a redenomination or a change of unit or of counting. {advice}"),
    )
    .about(id)
    .at(period)
}

/// What a model that takes its data as given should say of the findings from step `first` on.
pub fn advice_to_exclude(data: &Data, target: &Target, findings: &Findings, first: usize) -> Vec<Warning> {
    let range = |from: Period, to: Period| format!(r#"{{"from": "{from}", "to": "{to}"}}"#);
    let mut warnings = Vec::new();
    for collapse in findings.shocks().filter(|collapse| collapse.start >= first) {
        let Shock { from, to, .. } = Shock::new(collapse, data);
        let found =
            format!("{} collapses from {from} to {to}, and this model learns that as season and trend", target.id);
        let advice = format!(r#"add "exclude": [{}], or use model auto"#, range(from, to));
        warnings.push(Warning::new(Code::ShockInData, format!("{found}; {advice}.")).about(&target.id).over(from, to));
    }
    for found in findings.breaks.iter().filter(|found| found.step >= first) {
        let from = data.start + found.step as i64;
        let advice = format!(r#"This fit takes the values as given; add "from": "{from}", or use model auto."#);
        warnings.push(level_break(&target.id, data.start, found, &advice));
    }
    let mut outliers = outliers(findings, &target.values, data.start);
    outliers.retain(|outlier| outlier.period >= data.start + first as i64);
    let ranges: Vec<String> =
        outliers.iter().rev().take(super::error::LISTED).map(|found| range(found.period, found.period)).collect();
    let advice =
        format!(r#"This fit takes the values as given; add "exclude": [{}], or use model auto."#, ranges.join(", "));
    warnings.extend(suspect_values(&target.id, &outliers, &advice));
    warnings
}
