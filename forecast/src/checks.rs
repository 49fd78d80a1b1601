//! Accuracy, residual diagnostics, and the warnings that follow from them.

use super::{Accuracy, Basis, Code, Diagnostic, Measures, OrderCell, Verdict, Warning};
use crate::{
    models::{self, Data, Estimator, ModelSpec, Result, Run, findings, listing},
    numeric::Control,
    stats::{
        accuracy::{Outcome, mase_scale},
        correlation::disturbance_correlation,
        durbin_watson::durbin_watson,
        moments,
        normality::{jarque_bera, kolmogorov_smirnov},
        order_grid::order_grid,
        panel::white_noise_aic,
        screen::{Findings, Search},
        serial::{arch_lm, ljung_box},
        transform::Power,
    },
};

/// A panel's places share their shocks, so past this many warnings the rest would only repeat them.
pub const MOST_ADVICE: usize = 12;

/// The screen's findings for each target, whatever the model makes of them.
pub fn screened(data: &Data) -> Vec<Findings> {
    data.targets.iter().map(|target| findings::screen_target(data, target, Search::ALL)).collect()
}

/// One row for each target, and for a panel their average. `pairs` gives each target's actuals and predictions.
pub fn accuracy<'a>(
    training: &Data,
    findings: &[Findings],
    basis: Basis,
    pairs: impl Iterator<Item = (&'a [f64], &'a [f64])>,
) -> Vec<Accuracy> {
    let rows = training.targets.iter().zip(findings).zip(pairs).map(|((target, findings), (actuals, predictions))| {
        let scale = mase_scale(&target.values, findings, training.season);
        let outcomes =
            actuals.iter().zip(predictions).map(|(&actual, &predicted)| Outcome { actual, predicted, scale });
        Accuracy { series: target.id.clone(), basis, measures: Measures::of(outcomes) }
    });
    let mut rows: Vec<Accuracy> = rows.collect();
    if rows.len() > 1 {
        let measures = Measures::mean_of(&rows.iter().map(|row| &row.measures).collect::<Vec<_>>());
        rows.push(Accuracy { series: "(average)".into(), basis, measures });
    }
    rows
}

/// Fitted ARMA terms pull the statistic towards 2, and the bounds do not allow for that.
fn with_arma_caution(mut row: Diagnostic, arma_terms: usize) -> Diagnostic {
    if arma_terms > 0 {
        row.explanation += " The bounds do not hold for the residuals of an ARMA model, so rely on ljung_box.";
    }
    row
}

/// The tests of the residuals, and for a panel their order grid.
pub fn diagnostics(
    data: &Data,
    runs: &[Run],
    arma_terms: usize,
    control: &Control,
) -> Result<(Vec<Diagnostic>, Vec<OrderCell>)> {
    let mut rows = Vec::new();
    let mut all = Vec::new();
    for (target, run) in data.targets.iter().zip(runs) {
        control.check()?;
        // The errors of an exact fit are rounding, and testing them would find patterns in nothing.
        let errors = moments::paired(&target.values, &run.one_step, |value, fit| value - fit);
        let is_exact = moments::mean_square(&errors).sqrt() <= 1e-11 * moments::unit(&target.values);
        let residuals =
            moments::mapped(
                &run.innovations,
                |error| if is_exact { moments::where_observed(error, 0.0) } else { error },
            );
        let tests = [
            with_arma_caution(durbin_watson(&residuals, data.regressors.len()), arma_terms),
            ljung_box(&residuals, data.season, arma_terms),
            jarque_bera(&residuals),
            kolmogorov_smirnov(&residuals),
            arch_lm(&residuals),
        ];
        rows.extend(tests.map(|row| row.of(&target.id, "residuals")));
        for (index, (name, disturbance)) in run.disturbances.iter().enumerate() {
            let correlation = (index > 0).then(|| disturbance_correlation(&run.disturbances[0].1, disturbance));
            for mut row in [durbin_watson(disturbance, 1), jarque_bera(disturbance)].into_iter().chain(correlation) {
                if row.test == "durbin_watson" && row.verdict == Verdict::Fail {
                    row.explanation +=
                        " Smoothed disturbances are correlated by construction, so rely on the test of the residuals.";
                }
                rows.push(row.of(&target.id, name));
            }
        }
        all.push(residuals);
    }
    if all.len() == 1 {
        return Ok((rows, Vec::new()));
    }
    rows.push(white_noise_aic(&all, control)?.of("(all)", "residuals"));
    Ok((rows, order_grid(&all, control)?))
}

/// `implausible_forecast` for each target whose first `horizon` steps are.
pub fn implausible(data: &Data, findings: &[Findings], runs: &[Run], horizon: usize) -> Vec<Warning> {
    let targets = data.targets.iter().zip(findings).zip(runs);
    let warnings = targets.filter_map(|((target, findings), run)| {
        models::implausible(data, target, findings, &run.forecast.steps[..horizon])
    });
    warnings.take(MOST_ADVICE).collect()
}

pub fn warnings(
    spec: &ModelSpec,
    data: &Data,
    findings: &[Findings],
    transform: Power,
    accuracy: &[Accuracy],
    diagnostics: &[Diagnostic],
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut undefined: Vec<&String> = accuracy
        .iter()
        .filter(|row| row.measures.count > 0 && row.measures.mape.is_none())
        .map(|row| &row.series)
        .collect();
    undefined.retain(|id| data.targets.iter().any(|target| target.id == **id));
    undefined.sort();
    undefined.dedup();
    if !undefined.is_empty() {
        let message = format!(
            "MAPE and RMSPE are undefined for {} because an actual value is zero; use MASE.",
            listing(&undefined)
        );
        warnings.push(Warning::new(Code::PercentageErrorsUndefined, message).about_only(&undefined));
    }
    if spec.capabilities().screens_its_data {
        return warnings;
    }
    let advice =
        data.targets.iter().zip(findings).map(|(target, found)| findings::advice_to_exclude(data, target, found, 0));
    warnings.extend(advice.flatten().take(MOST_ADVICE));
    if !spec.capabilities().assumes_normal_errors {
        return warnings;
    }
    if diagnostics
        .iter()
        .any(|row| row.test == "jarque_bera" && row.target == "residuals" && row.verdict == Verdict::Fail)
    {
        let advice =
            if transform == Power::None { "a transform (log, cube_root or box_cox)" } else { "another transform" };
        let message = format!(
            "The residuals are not normal, so the intervals may be off; try {advice}, or exclude unusual periods."
        );
        warnings.push(Warning::new(Code::ResidualsNotNormal, message));
    }
    warnings
}
