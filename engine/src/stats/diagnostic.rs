//! The row that every statistical test reports.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::defined;

/// Tests are judged at this level.
pub const SIGNIFICANCE: f64 = 0.05;

/// What a test concludes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The assumption that it tests holds.
    Pass,
    /// The assumption is rejected.
    Fail,
    /// The test cannot tell, or could not be made.
    Inconclusive,
}

/// One statistical test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The series' id.
    pub series: String,
    /// `durbin_watson`, `ljung_box`, `jarque_bera`, `kolmogorov_smirnov`, `arch_lm`, `pearson`, `white_noise_aic`,
    /// `adf` or `kpss`.
    pub test: String,
    /// What was tested: `residuals`, `series`, `measurement` or `transition.NAME`.
    pub target: String,
    /// The test statistic.
    pub statistic: Option<f64>,
    /// The statistic's p-value.
    pub p_value: Option<f64>,
    /// At the 5% level.
    pub verdict: Verdict,
    /// The verdict in words.
    pub explanation: String,
    /// For Durbin-Watson: dL, under which the errors are positively correlated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    /// For Durbin-Watson: dU, over which they are not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub upper_bound: Option<f64>,
    /// The lag that it was taken at.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lag: Option<usize>,
    /// Its degrees of freedom.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub df: Option<usize>,
    /// For `pearson`, whose `statistic` is r: r√(n-2)/√(1-r²).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub t_statistic: Option<f64>,
}

impl Diagnostic {
    /// A test's outcome. When the statistic is undefined, the verdict and explanation give way to saying so.
    #[doc(hidden)]
    pub fn new(test: &str, statistic: f64, p_value: f64, verdict: Verdict, explanation: &str) -> Self {
        let (verdict, explanation) = match statistic.is_finite() {
            true => (verdict, explanation),
            false => (Verdict::Inconclusive, "There are too few values, or too little variation, for this test."),
        };
        Self {
            series: String::new(),
            test: test.into(),
            target: String::new(),
            statistic: defined(statistic),
            p_value: defined(statistic).and(defined(p_value)),
            verdict,
            explanation: explanation.into(),
            lower_bound: None,
            upper_bound: None,
            lag: None,
            df: None,
            t_statistic: None,
        }
    }

    /// A test that passes unless its p-value is small.
    pub(crate) fn from_p_value(test: &str, statistic: f64, p_value: f64, [passed, failed]: [&str; 2]) -> Self {
        match p_value < SIGNIFICANCE {
            true => Self::new(test, statistic, p_value, Verdict::Fail, failed),
            false => Self::new(test, statistic, p_value, Verdict::Pass, passed),
        }
    }

    #[doc(hidden)]
    pub fn of(self, series: &str, target: &str) -> Self {
        Self { series: series.into(), target: target.into(), ..self }
    }
}
