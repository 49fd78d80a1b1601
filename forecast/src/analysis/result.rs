//! What an analysis answers with.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{DataRow, Diagnostic, FitRequest, OrderCell, Warning, series::Period};

/// On the transformed and differenced data, except `decomposition` and `breaks`, which are not differenced.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct AnalysisResult {
    pub data: Vec<DataRow>,
    pub summary: Vec<SummaryRow>,
    pub correlogram: Vec<CorrelogramRow>,
    /// For each ordered pair of a panel's series.
    pub correlations: Vec<CorrelationRow>,
    pub diagnostics: Vec<Diagnostic>,
    pub order_selection: Vec<OrderRow>,
    /// For a panel: the AIC of each autoregressive and moving-average order up to 5.
    #[serde(default)]
    pub order_grid: Vec<OrderCell>,
    /// Empty without two whole seasons.
    pub decomposition: Vec<DecompositionRow>,
    pub breaks: Vec<BreakRow>,
    /// A fit request, ready to post.
    pub suggestion: FitRequest,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SummaryRow {
    pub series: String,
    pub count: usize,
    pub sum: f64,
    pub mean: f64,
    pub min: f64,
    pub max: f64,
    pub std_dev: Option<f64>,
    pub skewness: Option<f64>,
    /// 3 for a normal distribution.
    pub kurtosis: Option<f64>,
}

/// `series` now against `other`, `lag` periods earlier.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CorrelogramRow {
    pub series: String,
    pub other: String,
    pub lag: usize,
    pub acf: Option<f64>,
    pub acf_std_error: Option<f64>,
    /// `+` or `-` beyond two standard errors, otherwise `.`.
    pub acf_symbol: String,
    pub pacf: Option<f64>,
    pub pacf_std_error: Option<f64>,
    pub pacf_symbol: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CorrelationRow {
    pub series: String,
    pub other: String,
    pub pearson: Option<f64>,
    pub pearson_p_value: Option<f64>,
    pub spearman: Option<f64>,
    pub spearman_p_value: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct OrderRow {
    /// `(all)` for a panel.
    pub series: String,
    pub order: usize,
    pub aic: Option<f64>,
    pub best: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct DecompositionRow {
    pub series: String,
    pub period: Period,
    pub value: Option<f64>,
    pub trend: f64,
    pub season: f64,
    pub remainder: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum BreakKind {
    Spike,
    LevelShift,
    Shock,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct BreakRow {
    pub series: String,
    pub period: Period,
    /// The last period of a shock.
    pub to: Option<Period>,
    pub kind: BreakKind,
    /// In the transformed series' units. For a shock, the lowest value less the mean of the year before.
    pub size: f64,
}
