//! Warnings as data: a code from one list, the fields that apply, and a message for people. No program reads the words.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Outlier;
use crate::series::Period;

macro_rules! codes {
    ($($variant:ident = $name:literal: $advice:literal,)*) => {
        /// Every kind of warning. The OpenAPI document lists them from here.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Code {
            $(#[doc = $advice] $variant,)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// What to do about it, in one line.
            pub fn advice(self) -> &'static str {
                match self { $(Self::$variant => $advice,)* }
            }
        }
    };
}

codes! {
    AdjustmentOverridden = "adjustment_overridden": "Put it later in the scenario, or change the adjustments that undo it.",
    AdjustmentUnused = "adjustment_unused": "Check the adjustment's series and stretch, unless it is meant for another forecast.",
    AggregateAssumed = "aggregate_assumed": "Give `aggregate`, or store the series with its right kind.",
    BoundHalved = "bound_halved": "Nothing; or write the values that cells such as `<1` stand for.",
    CandidateSkipped = "candidate_skipped": "Nothing, unless you wanted that form of the model: then mend the data that ruled it out.",
    ColumnLeftOut = "column_left_out": "If the column is data, give it a period or a table of its own.",
    CommonRange = "common_range": "Give `from` and `to`, or leave out the series that cuts the range short.",
    ConstantSeries = "constant_series": "Check that the right values were stored.",
    DatesSwapped = "dates_swapped": "Check the dates, or import the original download.",
    DecimalAssumed = "decimal_assumed": "Give `decimal` if the numbers were misread.",
    EmptySeries = "empty_series": "Nothing, unless those labels should have values.",
    EncodingAssumed = "encoding_assumed": "Give `encoding` if the labels look wrong.",
    EventDatesEnd = "event_dates_end": "Give the event's later dates as a regressor of your own, or shorten the horizon.",
    ExcludedValue = "excluded_value": "Correct the value, or ask for the totals with `doubtful=expected`.",
    Fallback = "fallback": "Give more data, or name the option that could not be chosen.",
    FiscalYears = "fiscal_years": "Nothing; each is stored under the year in which it begins.",
    FlooredAtZero = "floored_at_zero": "Use a transform such as `log`, or a shorter horizon.",
    ForecastFailed = "forecast_failed": "Read the cause, and give that series more data or another model.",
    GenericId = "generic_id": "Give `prefix` or `id`, so that another file does not overwrite the series.",
    ImplausibleForecast = "implausible_forecast": "Do not publish it. Check the last values and the regressors, or use `auto` or a shorter horizon.",
    IncompletePeriod = "incomplete_period": "Store the missing values, or accept that the period is left out.",
    IrregularDates = "irregular_dates": "Give `frequency`, with one date in each period.",
    KindNotApplied = "kind_not_applied": "Give `kind`, with `only` for the series that it suits.",
    LabelRemembered = "label_remembered": "Nothing; or point the label elsewhere with `only` and `id`.",
    LabelsMerged = "labels_merged": "If they are different series, give them clearly different labels in the first column.",
    LevelBreak = "level_break": "Check the unit of the values on either side of `period`.",
    MemberEnded = "member_ended": "Store the member's later values, or take it out of its groups.",
    MemberFallback = "member_fallback": "Read why the member's model failed, and mend its data or choose another model.",
    MemberLate = "member_late": "Store the member's latest values when they are out.",
    MostlyBusinessDays = "mostly_business_days": "Give `frequency: business_daily`.",
    NoBaseline = "no_baseline": "List the regressor's future in the fit as far as the what-if reaches.",
    NoSeason = "no_season": "Give `season_length` if the series has a season.",
    NotConverged = "not_converged": "Try a simpler model, or more data.",
    NotReconciled = "not_reconciled": "Post the hierarchy again for a forecast that adds up.",
    NotStationary = "not_stationary": "Difference the series.",
    NumbersSkipped = "numbers_skipped": "Nothing, unless a row or column that it names is data.",
    ObjectiveChanged = "objective_changed": "Nothing; or exclude the zeros to minimise MAPE.",
    OptionUnused = "option_unused": "Leave the option out.",
    OtherSheets = "other_sheets": "Give `sheet`: a name, or `*` for all.",
    PercentageErrorsUndefined = "percentage_errors_undefined": "Compare by MASE.",
    PeriodAssumed = "period_assumed": "Check the periods, and write them in full if they are wrong.",
    PeriodsLeftOut = "periods_left_out": "Give `frequency` to take another level.",
    PersistentVolatility = "persistent_volatility": "Look for a break in the series, and fit from after it.",
    RegressorDropped = "regressor_dropped": "Leave the regressor out, or give it values that vary over the periods fitted.",
    RegressorExtended = "regressor_extended": "Store or list the regressor's future values, if you know them.",
    RegressorMissing = "regressor_missing": "Store the regressor's missing values.",
    RegressorOutOfRange = "regressor_out_of_range": "Check the future value and its unit; the effect was never seen at that size.",
    RelatedUnused = "related_unused": "Store more of that series, or its newest values; until then it does no harm.",
    ResidualsNotNormal = "residuals_not_normal": "Try a transform, or exclude unusual periods.",
    RestAdded = "rest_added": "List the missing parts, if you have them.",
    RowLeftOut = "row_left_out": "If the row is data, give it a period or a table of its own.",
    ScenarioNotApplied = "scenario_not_applied": "Read the fit's own forecast, or run the plan, for rows under the scenario.",
    SeriesOverwritten = "series_overwritten": "If the file is about something else, import it with `prefix` or `id`.",
    SharedDraws = "shared_draws": "Give `seed` before you combine these paths with those of another fit.",
    SheetsDiffer = "sheets_differ": "Check that the later sheet has the right values.",
    ShockDetected = "shock_detected": "Nothing; or set `model.shocks` to `ignore` to keep the stretch in.",
    ShockInData = "shock_in_data": "Exclude the stretch from `period` to `to`, or use the model `auto`.",
    ShockOngoing = "shock_ongoing": "Read the intervals, not only the points, and refit as values come.",
    ShortHistory = "short_history": "Read the intervals, not only the points, and store earlier values if there are any.",
    SimilarSeries = "similar_series": "If it is the stored series, import its label with `only` and that `id`.",
    StandardErrorsUndefined = "standard_errors_undefined": "Try lower orders.",
    SumMismatch = "sum_mismatch": "Check the `value` at `period` against its source; `expected` would make the sum hold.",
    SumsIncomplete = "sums_incomplete": "Import a smaller part of the table to see all its sums.",
    SuspectValue = "suspect_value": "Check each of `values` against its source, and write it again if it is wrong.",
    TotalEnded = "total_ended": "Store the total's later values, or accept the sum of its parts.",
    TotalIncomplete = "total_incomplete": "Store the missing values, or ask for a stretch without them.",
    TotalUnavailable = "total_unavailable": "List the regressors' future to the end of the stretch.",
    TransformIgnored = "transform_ignored": "Leave the transform out, or name another model.",
    UnreadableCell = "unreadable_cell": "Correct the cell, or empty it if the value is missing.",
    ValueReplaced = "value_replaced": "Say so where you quote the total: it is not the sum of the stored values.",
    VarianceAtZero = "variance_at_zero": "Nothing: that coefficient is constant in this data.",
    WindowFailed = "window_failed": "Read the cause, and give fewer windows or another model.",
    WouldBeRefused = "would_be_refused": "Mend what the message names before the real import.",
    YearAssumed = "year_assumed": "Give `year` if it is another.",
    ZerosLeftOut = "zeros_left_out": "Write 0 in the parts too if the zeros are real.",
}

/// Something that the reader of a result should know. A field that does not apply is absent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Warning {
    /// Stable, for programs to match on.
    pub code: String,
    /// What was found, and what to do about it.
    pub message: String,
    /// The series that it is about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub series: Option<String>,
    /// The period that it is about: the first of a stretch, or the newest of several values.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<Period>,
    /// The last period of a stretch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<Period>,
    /// What stands at `period`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// What was expected there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expected: Option<f64>,
    /// The doubtful values that it is about, newest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<Outlier>,
    /// How many more values, or warnings of this code, are not listed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub more: Option<usize>,
}

#[doc(hidden)]
impl Warning {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code: code.name().into(), message: message.into(), ..Self::default() }
    }

    pub fn is(&self, code: Code) -> bool {
        self.code == code.name()
    }

    pub fn about(self, series: &str) -> Self {
        Self { series: Some(series.into()), ..self }
    }

    /// Names the series, if there is only one.
    pub fn about_only<T: AsRef<str>>(self, series: &[T]) -> Self {
        if let [only] = series { self.about(only.as_ref()) } else { self }
    }

    pub fn at(self, period: Period) -> Self {
        Self { period: Some(period), ..self }
    }

    pub fn over(self, from: Period, to: Period) -> Self {
        Self { period: Some(from), to: Some(to), ..self }
    }

    pub fn with_value(self, value: f64, expected: f64) -> Self {
        Self { value: Some(value), expected: Some(expected), ..self }
    }

    /// `outliers` are in order of time.
    pub fn with_values(self, outliers: &[Outlier]) -> Self {
        let Some(newest) = outliers.last() else { return self };
        let values: Vec<Outlier> = outliers.iter().rev().take(super::error::LISTED).cloned().collect();
        let more = Some(outliers.len() - values.len()).filter(|more| *more > 0);
        Self { values, more, ..self.at(newest.period).with_value(newest.value, newest.expected) }
    }
}
