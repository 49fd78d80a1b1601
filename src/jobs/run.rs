//! Running a claim's tasks on the calling thread.

use std::time::{Duration, Instant};

use tokio::runtime::Handle;

use super::{Error, Result, isolate, leases::Lease};
use crate::{
    forecast::{self, BacktestRequest, BacktestTask, BatchRequest, Control, Inputs},
    store::{self, Claim, Failure, JobKind, Materials, Output, Packer, Report, Store, StoredSeries, inputs_of},
};

/// A claim that runs longer than this gives its other tasks back, so that a waiting job gets the worker.
const LONGEST_TURN: Duration = Duration::from_millis(400);

/// One task, and what it needs.
pub struct Task<'a> {
    claim: &'a Claim,
    number: i64,
    plan: &'a str,
    inputs: &'a Inputs,
    /// The id of the series that a batch's task forecasts.
    target: Option<&'a str>,
    /// For a backtest's summary: the outputs of the tasks before it.
    windows: Vec<BacktestTask>,
    control: &'a Control,
}

pub type Calculate = fn(Task<'_>, &mut Packer) -> Result<Output>;

pub fn calculate(task: Task<'_>, packer: &mut Packer) -> Result<Output> {
    let Task { claim, number, plan, inputs, target, windows, control } = task;
    Ok(match claim.kind {
        JobKind::Fit => packer.fit(forecast::fit(&serde_json::from_str(plan)?, inputs, control)?),
        JobKind::Batch => {
            let request = serde_json::from_str::<BatchRequest>(plan)?.fit_request(target.unwrap_or_default());
            packer.fit(forecast::fit(&request, inputs, control)?)
        }
        JobKind::Analysis => packer.document(&forecast::analyse(&serde_json::from_str(plan)?, inputs, control)?),
        JobKind::Backtest => {
            let request: BacktestRequest = serde_json::from_str(plan)?;
            if number == claim.total {
                packer.document(&request.summarise(inputs, windows)?)
            } else {
                packer.document(&request.run_task(number as usize, inputs, control)?)
            }
        }
    }?)
}

/// Loads the claim's data and runs as many of its tasks as its turn allows.
pub fn run(
    runtime: &Handle,
    store: &Store,
    claim: &Claim,
    lease: &Lease,
    calculate: Calculate,
) -> store::Result<Report> {
    let Some(Materials { plan, dictionary, shared, targets }) = runtime.block_on(store.materials(claim))? else {
        return Ok(Report::default());
    };
    let is_summary = claim.tasks.start == claim.total;
    let mut windows = if is_summary { runtime.block_on(store.task_outputs(claim.job))? } else { Vec::new() };
    let (mut inputs, mut targets) = (inputs_of(shared), targets.into_iter().peekable());
    let (began, mut packer, mut outputs) = (Instant::now(), Packer::new(dictionary), Vec::new());
    for number in claim.tasks.clone() {
        let Some(control) = lease.next_task(time_left(claim, began)) else { break };
        let own = std::iter::from_fn(|| targets.next_if(|(task, _)| *task == number));
        let own: Vec<StoredSeries> = own.map(|(_, series)| series).collect();
        let target = own.first().map(|series| series.head.id.clone());
        let mut own = inputs_of(own);
        // A batch's target can be one of its regressors, which the later tasks still need.
        let added = target.clone().filter(|id| !inputs.contains_key(id));
        inputs.append(&mut own);
        let windows = std::mem::take(&mut windows);
        let task =
            Task { claim, number, plan: &plan, inputs: &inputs, target: target.as_deref(), windows, control: &control };
        match isolate(|| calculate(task, &mut packer)) {
            Ok(output) => outputs.push(output),
            Err(_) if lease.is_stopped() => break,
            Err(error) => outputs.push(Output::failed(failure(claim, error))),
        }
        added.and_then(|id| inputs.remove(&id));
        let job_failed =
            claim.kind != JobKind::Batch && outputs.last().is_some_and(|output| output.failure().is_some());
        if job_failed || began.elapsed() > LONGEST_TURN {
            break;
        }
    }
    let dictionary = packer.into_new_dictionary().filter(|_| claim.kind == JobKind::Batch && claim.total > 1);
    Ok(Report { outputs, spent: began.elapsed(), dictionary })
}

/// A batch's limit holds for each series. A backtest's windows share theirs.
fn time_left(claim: &Claim, began: Instant) -> Duration {
    match claim.kind {
        JobKind::Backtest => claim.time_limit.saturating_sub(claim.spent + began.elapsed()),
        _ => claim.time_limit,
    }
}

fn failure(claim: &Claim, error: Error) -> Failure {
    match error {
        Error::Forecast(error) if error.code() == "deadline_exceeded" => {
            let seconds = claim.time_limit.as_secs_f64();
            let advice = "use less data or a simpler model, or raise `timeout` or the server's --job-timeout";
            Failure::new(error.code(), format!("the work took longer than its limit of {seconds} s; {advice}"))
        }
        Error::Forecast(error) => Failure::new(error.code(), error),
        other => {
            tracing::error!(error = %other, "a task failed unexpectedly");
            Failure::new("internal_error", other)
        }
    }
}
