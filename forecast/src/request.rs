//! The fit request, and the parts that other requests share with it.

use serde::{Deserialize, Serialize, de::Error as _};
use serde_json::Value;
use utoipa::ToSchema;

use super::regressor::{self, RegressorSpec};
use crate::{
    models::{Error, Estimator, ModelSpec, Result, check_range, listing},
    series::{Aggregate, Frequency, Period},
    stats::transform::Power,
};

pub const MAX_HORIZON: usize = 2_000;
/// In percent.
pub const USUAL_LEVELS: [f64; 2] = [80.0, 95.0];
pub const MAX_LEVELS: usize = 20;
/// Every percentile.
pub const MAX_QUANTILES: usize = 99;
/// Series times periods times quantiles: what the largest panel's intervals hold for a quarter of its horizon.
const MAX_QUANTILE_VALUES: usize = 4_000_000;
pub const MAX_LOCATIONS: usize = 200;
pub const MAX_EXCLUSIONS: usize = 1_000;

/// Declares a request with the fields that fits, backtests and batches have in common.
macro_rules! fit_like_request {
    ($(#[$doc:meta])* $name:ident { $($own:tt)* }) => {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        $(#[$doc])*
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($own)*
            /// By default `auto`.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) model: Option<$crate::models::ModelSpec>,
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) from: Option<$crate::series::Period>,
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) to: Option<$crate::series::Period>,
            /// Periods to treat as unobserved.
            #[serde(default, skip_serializing_if = "Vec::is_empty")]
            pub(crate) exclude: Vec<$crate::request::Stretch>,
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) transform: Option<$crate::request::Transform>,
            /// Fit on this coarser grid.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) frequency: Option<$crate::series::Frequency>,
            /// How to reach that grid; by default from the series' kind.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) aggregate: Option<$crate::series::Aggregate>,
            /// By default a year: 4 steps if yearly, 30 if daily.
            #[serde(skip_serializing_if = "Option::is_none")]
            #[schema(minimum = 1, maximum = 2000)]
            pub(crate) horizon: Option<usize>,
            /// In percent; by default 80 and 95.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) levels: Option<Vec<f64>>,
            /// Probabilities such as 0.1, whose quantiles each row then has.
            #[serde(default, skip_serializing_if = "Vec::is_empty")]
            pub(crate) quantiles: Vec<f64>,
            /// For `auto`, `arima` and `tvp`.
            #[serde(default, skip_serializing_if = "Vec::is_empty")]
            pub(crate) regressors: Vec<$crate::regressor::RegressorSpec>,
            /// Series that are published sooner. What they already show moves the forecast and narrows its intervals.
            #[serde(default, skip_serializing_if = "Vec::is_empty")]
            pub(crate) related: Vec<$crate::others::RelatedSpec>,
            /// An older series, whose season and growth a young one borrows.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) like: Option<String>,
            /// `false` keeps an experiment from becoming a series' latest forecast.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) publish: Option<bool>,
        }

        impl $crate::internal::CommonFields for $name {
            fn publishes(&self) -> bool {
                self.publish != Some(false)
            }
        }

        impl $name {
            /// A fit of `series` with this request's common fields.
            #[allow(dead_code, reason = "a fit request is one already")]
            fn as_fit(&self, series: $crate::request::Targets) -> $crate::FitRequest {
                let Self { from, to, transform, frequency, aggregate, horizon, publish, .. } = *self;
                $crate::FitRequest {
                    series, from, to, transform, frequency, aggregate, horizon, publish,
                    holdout: None,
                    model: self.model.clone(),
                    exclude: self.exclude.clone(),
                    levels: self.levels.clone(),
                    quantiles: self.quantiles.clone(),
                    regressors: self.regressors.clone(),
                    related: self.related.clone(),
                    like: self.like.clone(),
                }
            }
        }
    };
}
pub(crate) use fit_like_request;

fit_like_request! {
    /// What to fit and how far to forecast. Only `series` is required.
    #[schema(examples(json!({"series": "arrivals-nz", "horizon": 8})))]
    FitRequest {
        pub(crate) series: Targets,
        /// Also fit without the last N periods, and score on them.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(minimum = 1, maximum = 2000)]
        pub(crate) holdout: Option<usize>,
    }
}

/// A series' id, or a list of them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a series id or a list of ids")]
pub enum Targets {
    One(String),
    Many(Vec<String>),
}

impl Targets {
    pub fn ids(&self) -> &[String] {
        match self {
            Self::One(id) => std::slice::from_ref(id),
            Self::Many(ids) => ids,
        }
    }

    pub fn check(&self) -> Result<()> {
        let ids = self.ids();
        check_range("the number of series", ids.len(), 1, MAX_LOCATIONS)?;
        match ids.iter().enumerate().find(|(index, id)| ids[..*index].contains(id)) {
            Some((_, id)) => Err(Error::invalid(format!("series lists {id:?} twice; give it once"))),
            None => Ok(()),
        }
    }
}

/// An inclusive range of periods; an absent end is open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Stretch {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<Period>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<Period>,
}

impl Stretch {
    pub fn check(self, field: &str) -> Result<()> {
        match self.from.zip(self.to) {
            Some((from, to)) if from.first_day() > to.last_day() => {
                Err(Error::invalid(format!("{field}from is {from}, which is after {to}; swap them")))
            }
            _ => Ok(()),
        }
    }

    /// The steps, of `length` from `start`, that the range touches.
    pub fn steps(self, start: Period, length: usize) -> std::ops::Range<usize> {
        let clamp = |step: i64| step.clamp(0, length as i64) as usize;
        let first = self.from.map_or(0, |from| clamp(from.first_on(start.frequency()) - start));
        first..self.to.map_or(length, |to| clamp(to.last_on(start.frequency()) - start + 1)).max(first)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TransformName {
    None,
    Log,
    Sqrt,
    CubeRoot,
    /// With λ chosen in [0, 1].
    BoxCox,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(untagged)]
pub enum Transform {
    Named(TransformName),
    BoxCox {
        #[schema(minimum = -1, maximum = 2)]
        box_cox: f64,
    },
}

impl<'de> Deserialize<'de> for Transform {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let lambda =
            value.as_object().filter(|fields| fields.len() == 1).and_then(|fields| fields.get("box_cox")?.as_f64());
        match lambda {
            Some(box_cox) if (-1.0..=2.0).contains(&box_cox) => Ok(Self::BoxCox { box_cox }),
            None if value.is_string() => TransformName::deserialize(value).map(Self::Named).map_err(D::Error::custom),
            _ => Err(D::Error::custom(
                r#"expected none, log, sqrt, cube_root, box_cox, or {"box_cox": λ} with λ from -1 to 2"#,
            )),
        }
    }
}

/// The transform to apply, with λ chosen from `values` where it is left open.
pub fn settle_transform(transform: Option<Transform>, values: &[&[f64]], season: usize) -> Power {
    let lambda =
        |values: &&[f64]| if let Power::BoxCox(lambda) = Power::guerrero(values, season) { lambda } else { 0.0 };
    match transform {
        None | Some(Transform::Named(TransformName::None)) => Power::None,
        Some(Transform::Named(TransformName::Log)) => Power::Log,
        Some(Transform::Named(TransformName::Sqrt)) => Power::Sqrt,
        Some(Transform::Named(TransformName::CubeRoot)) => Power::CubeRoot,
        Some(Transform::Named(TransformName::BoxCox)) => {
            Power::box_cox(crate::stats::moments::average(values.iter().map(lambda)))
        }
        Some(Transform::BoxCox { box_cox }) => Power::box_cox(box_cox),
    }
}

pub fn check_horizon_and_levels(horizon: Option<usize>, levels: Option<&[f64]>) -> Result<()> {
    check_range("horizon", horizon.unwrap_or(1), 1, MAX_HORIZON)?;
    let levels = levels.unwrap_or_default();
    check_range("the number of levels", levels.len(), 0, MAX_LEVELS)?;
    match levels.iter().find(|level| !(1.0..=99.999).contains(*level)) {
        Some(level) if *level > 0.0 && *level < 1.0 => Err(Error::new(
            "invalid_level",
            format!("levels holds {level}, but levels are in percent; write {}", (level * 1e8).round() / 1e6),
        )),
        Some(level) => {
            Err(Error::new("invalid_level", format!("levels holds {level}; a level is in percent, from 1 to 99.999")))
        }
        None => Ok(()),
    }
}

/// `rows` is the most rows that the forecast can have.
pub fn check_quantiles(quantiles: &[f64], rows: usize) -> Result<()> {
    check_range("the number of quantiles", quantiles.len(), 0, MAX_QUANTILES)?;
    check_range("series × horizon × quantiles", rows * quantiles.len(), 0, MAX_QUANTILE_VALUES)?;
    // As far out as the widest level reaches.
    let Some(probability) = quantiles.iter().find(|probability| !(0.000005..=0.999995).contains(*probability)) else {
        return Ok(());
    };
    let advice = match *probability > 1.0 && *probability < 100.0 {
        true => format!("quantiles are probabilities; write {}", probability / 100.0),
        false => "a probability lies from 0.000005 to 0.999995".into(),
    };
    Err(Error::new("invalid_quantile", format!("quantiles holds {probability}, but {advice}")))
}

/// Ascending and without repeats.
pub fn in_order(numbers: &[f64]) -> Vec<f64> {
    let mut numbers = crate::stats::moments::sorted(numbers.to_vec());
    numbers.dedup();
    numbers
}

pub fn settle_levels(levels: Option<&[f64]>) -> Vec<f64> {
    in_order(levels.unwrap_or(&USUAL_LEVELS))
}

/// Which periods of which series a request reads.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    pub ids: &'a [String],
    pub range: Stretch,
    pub exclude: &'a [Stretch],
    pub frequency: Option<Frequency>,
    pub aggregate: Option<Aggregate>,
    /// A mean over part of a year or quarter stands for the whole, as it did for fits saved in format 1.
    pub takes_incomplete: bool,
}

impl Selection<'_> {
    pub fn check(&self) -> Result<()> {
        self.range.check("")?;
        check_range("the number of ranges in exclude", self.exclude.len(), 0, MAX_EXCLUSIONS)?;
        if self.aggregate.is_some() && self.frequency.is_none() {
            return Err(Error::invalid("aggregate says how to reach a coarser grid; give frequency too"));
        }
        self.exclude.iter().try_for_each(|stretch| stretch.check("in exclude, "))
    }
}

impl FitRequest {
    /// Every series that the request reads: the targets, then the others.
    pub fn series_ids(&self) -> Vec<String> {
        ids_read(&[self.series.ids(), &self.other_ids()].concat(), [])
    }

    /// The regressors, the related series and the one that it is like.
    pub(crate) fn other_ids(&self) -> Vec<String> {
        let regressors = self.regressors.iter().filter_map(|regressor| regressor.series.clone());
        regressors.chain(self.related.iter().map(|related| related.series.clone())).chain(self.like.clone()).collect()
    }

    pub(super) fn spec(&self) -> std::borrow::Cow<'_, ModelSpec> {
        self.model.as_ref().map_or_else(Default::default, std::borrow::Cow::Borrowed)
    }

    pub(super) fn selection(&self) -> Selection<'_> {
        let range = Stretch { from: self.from, to: self.to };
        Selection {
            ids: self.series.ids(),
            range,
            exclude: &self.exclude,
            frequency: self.frequency,
            aggregate: self.aggregate,
            takes_incomplete: false,
        }
    }

    /// Checks the fields of a request that `job`, such as a batch, makes of each of many series.
    pub(crate) fn check_for_many(&self, job: &str) -> Result<()> {
        if self.spec().capabilities().takes_panel {
            let cause = format!("{job} fits each series alone, and gstar needs them together");
            return Err(Error::invalid(format!("{cause}; post it as a fit")));
        }
        self.check_fields()
    }

    /// Everything that can be refused without looking at data.
    pub(super) fn check_fields(&self) -> Result<()> {
        self.series.check()?;
        self.selection().check()?;
        check_horizon_and_levels(self.horizon, self.levels.as_deref())?;
        check_quantiles(&self.quantiles, self.series.ids().len() * self.horizon.unwrap_or(1))?;
        check_range("holdout", self.holdout.unwrap_or(1), 1, MAX_HORIZON)?;
        let spec = self.spec();
        if self.series.ids().len() > 1 && !spec.capabilities().takes_panel {
            return Err(Error::invalid(format!(
                "{} fits one series; for a list use model gstar, or post it as a batch",
                spec.name()
            )));
        }
        if !self.regressors.is_empty() && !spec.capabilities().takes_regressors {
            let others = models_with_regressors();
            return Err(Error::invalid(format!("{} takes no regressors; use one of {others}", spec.name())));
        }
        regressor::check_all(&self.regressors, self.series.ids())?;
        self.check_others()?;
        spec.check_options()
    }
}

pub fn ids_read<'a>(targets: &[String], regressors: impl IntoIterator<Item = &'a RegressorSpec>) -> Vec<String> {
    let mut seen = std::collections::BTreeSet::new();
    let regressors = regressors.into_iter().filter_map(|regressor| regressor.series.clone());
    targets.iter().cloned().chain(regressors).filter(|id| seen.insert(id.clone())).collect()
}

/// Their names, for a message.
pub fn models_with_regressors() -> String {
    listing(ModelSpec::all().iter().filter(|spec| spec.capabilities().takes_regressors).map(ModelSpec::name))
}
