//! Rolling-origin backtests. Each model at each origin is a task of its own, so that workers can share them.

mod candidate;
mod report;

pub use report::BacktestResult;
use serde::{Deserialize, Serialize};

use self::candidate::Candidate;
use super::{
    Control, Error, FitRequest, ForecastRow, Inputs,
    history::History,
    regressor_values::FutureValues,
    request::{MAX_HORIZON, Targets, check_quantiles, fit_like_request, ids_read, models_with_regressors},
    rows::Wanted,
};
use crate::{
    models::{Estimator, ModelSpec, Result, attempt, check_range},
    series::Period,
};

pub const MAX_WINDOWS: usize = 500;
pub const MAX_MODELS: usize = 20;
pub const MAX_FORECASTS: usize = 200_000;

fit_like_request! {
    /// Compares models by refitting them at past origins and scoring what they would have forecast.
    #[schema(examples(json!({"series": "arrivals-nz", "models": [{"type": "auto"}, {"type": "arima", "transform": "log"}], "windows": 5})))]
    BacktestRequest {
        pub series: Targets,
        /// The seasonal naive forecast is always added.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub models: Vec<Candidate>,
        /// The number of origins. By default 5, or fewer if the first fit would have under half the data.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(minimum = 1, maximum = 500)]
        pub windows: Option<usize>,
        /// Periods between origins; by default the horizon.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(minimum = 1, maximum = 2000)]
        pub step: Option<usize>,
        /// Use the regressors' real later values. By default they are forecast at each origin too.
        #[serde(default)]
        pub actual_regressors: bool,
    }
}

/// One model's forecast from one origin, or why it had none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BacktestTask {
    index: usize,
    forecast: Vec<ForecastRow>,
    error: Option<String>,
}

struct Plan {
    history: History,
    /// Each model's name and its fit request.
    models: Vec<(String, FitRequest)>,
    /// The last period that each window's fit may see, earliest first.
    origins: Vec<Period>,
    wanted: Wanted,
}

impl BacktestRequest {
    /// Every series that the request reads.
    pub fn series_ids(&self) -> Vec<String> {
        let common = self.as_fit(self.series.clone());
        let own = self.models.iter().flat_map(|candidate| candidate.apply_to(common.clone()).other_ids());
        ids_read(&common.series_ids().into_iter().chain(own).collect::<Vec<_>>(), [])
    }

    fn models(&self) -> Result<Vec<(String, FitRequest)>> {
        check_range("the number of models", self.models.len(), 0, MAX_MODELS)?;
        let mut candidates: Vec<Candidate> =
            self.model.iter().cloned().map(Candidate::plain).chain(self.models.iter().cloned()).collect();
        if candidates.is_empty() {
            candidates.push(Candidate::plain(ModelSpec::default()));
        }
        if !self.regressors.is_empty()
            && !candidates.iter().any(|candidate| candidate.model.capabilities().takes_regressors)
        {
            return Err(Error::invalid(format!(
                "none of these models takes regressors; use one of {}",
                models_with_regressors()
            )));
        }
        let mut models: Vec<(String, FitRequest)> = Vec::new();
        for (index, candidate) in candidates.iter().enumerate() {
            let request = candidate.apply_to(self.as_fit(self.series.clone()));
            alone_or_together(&request)
                .iter()
                .try_for_each(FitRequest::check_fields)
                .map_err(|error| error.within(format!("models[{index}]")))?;
            let name = candidate.name.clone().unwrap_or(candidate.model.name().into());
            check_range("the length of a model's name", name.len(), 1, 128)?;
            let mut names = (1..).map(|count| if count == 1 { name.clone() } else { format!("{name}_{count}") });
            models.push((names.find(|name| models.iter().all(|taken| taken.0 != *name)).unwrap_or_default(), request));
        }
        if models.iter().all(|(name, _)| name != "seasonal_naive") {
            let benchmark = Candidate::plain(ModelSpec::SeasonalNaive(Default::default()))
                .apply_to(self.as_fit(self.series.clone()));
            models.push((
                "seasonal_naive".into(),
                FitRequest { transform: None, related: Vec::new(), like: None, ..benchmark },
            ));
        }
        Ok(models)
    }

    /// The request of each model that is compared.
    pub fn fit_requests(&self) -> Result<Vec<FitRequest>> {
        Ok(self.models()?.into_iter().map(|(_, request)| request).collect())
    }

    fn plan(&self, inputs: &Inputs) -> Result<Plan> {
        self.series.check()?;
        let models = self.models()?;
        let common = self.as_fit(self.series.clone());
        let history = History::load(common.selection(), inputs)?;
        models.iter().try_for_each(|(_, request)| request.check_companions(inputs, history.start.frequency()))?;
        let length = history.length();
        let horizon = common.horizon_on(history.start.frequency());
        let step = self.step.unwrap_or(horizon);
        check_range("step", step, 1, MAX_HORIZON)?;
        let windows = self.windows.unwrap_or(((length / 2).saturating_sub(horizon) / step + 1).min(5));
        check_range("windows", windows, 1, MAX_WINDOWS)?;
        check_range(
            "windows × models × horizon × series",
            windows * models.len() * horizon * history.targets.len(),
            1,
            MAX_FORECASTS,
        )?;
        check_quantiles(&self.quantiles, windows * models.len() * horizon * history.targets.len())?;
        let tested = horizon + (windows - 1) * step;
        if length < tested + 2 {
            let needs =
                format!("{windows} windows, {step} apart, with horizon {horizon} need at least {} periods", tested + 2);
            return Err(Error::new(
                "too_few_values",
                format!("{needs} and the range has {length}; lower windows, step or horizon"),
            ));
        }
        let origins = (0..windows).map(|window| history.end() + -((tested - window * step) as i64)).collect();
        Ok(Plan { history, models, origins, wanted: Wanted::new(horizon, self.levels.as_deref(), &self.quantiles) })
    }

    /// Refuses, without fitting anything, a request that these series cannot answer.
    pub fn task_count(&self, inputs: &Inputs) -> Result<usize> {
        self.plan(inputs).map(|plan| plan.models.len() * plan.origins.len())
    }

    /// A model's failure is part of the task's outcome; only an interruption is an error.
    pub fn run_task(&self, index: usize, inputs: &Inputs, control: &Control) -> Result<BacktestTask> {
        let Plan { history, models, origins, wanted } = self.plan(inputs)?;
        check_range("the task", index, 0, models.len() * origins.len() - 1)?;
        let request = &models[index / origins.len()].1;
        let training = history.on(history.start, origins[index % origins.len()]);
        let future_values = if self.actual_regressors { FutureValues::ExPost } else { FutureValues::ExAnte };
        let forecasts = alone_or_together(request).into_iter().map(|request| {
            Ok(request.forecast_from(&training.only(request.series.ids()), inputs, &wanted, future_values, control)?.1)
        });
        Ok(match attempt(forecasts.collect::<Result<Vec<_>>>())? {
            Ok(forecasts) => BacktestTask { index, forecast: forecasts.concat(), error: None },
            Err(error) => BacktestTask { index, forecast: Vec::new(), error: Some(error.to_string()) },
        })
    }

    /// The result, from every task in any order.
    pub fn summarise(&self, inputs: &Inputs, mut tasks: Vec<BacktestTask>) -> Result<BacktestResult> {
        tasks.sort_by_key(|task| task.index);
        report::summarise(&self.plan(inputs)?, &tasks)
    }
}

/// On a panel, a model for one series is fitted to each location alone, so that it can be compared with GSTAR.
fn alone_or_together(request: &FitRequest) -> Vec<FitRequest> {
    match request.spec().capabilities().takes_panel {
        true => vec![request.clone()],
        false => request
            .series
            .ids()
            .iter()
            .map(|id| FitRequest { series: Targets::One(id.clone()), ..request.clone() })
            .collect(),
    }
}
