//! Running a claim's tasks on the calling thread.

use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use tokio::runtime::Handle;

use super::{Error, Result, isolate, leases::Lease};
use crate::{
    forecast::{Control, Inputs, scenario::Scenario},
    store::{self, Claim, Failure, Materials, Output, Packer, Report, Store, StoredSeries, Tasks, inputs_of},
};

/// A claim that runs longer than this gives its other tasks back, so that a waiting job gets the worker.
const LONGEST_TURN: Duration = Duration::from_millis(400);

/// One task, and what it needs.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub claim: &'a Claim,
    pub number: i64,
    instructions: &'a str,
    pub inputs: &'a Inputs,
    /// The one that its plan publishes under.
    pub scenario: Option<&'a Scenario>,
    /// The id of its series, in a job that has a task for each.
    pub target: &'a str,
    pub control: &'a Control,
    /// For a summary, which loads the outputs of the tasks before it.
    pub store: &'a Store,
    pub runtime: &'a Handle,
}

impl Task<'_> {
    /// The job's request, or what its kind stored in place of that.
    pub fn instructions<T: DeserializeOwned>(&self) -> Result<T> {
        Ok(serde_json::from_str(self.instructions)?)
    }
}

pub type Calculate = fn(Task<'_>, &mut Packer) -> Result<Output>;

/// Runs as many of the claim's tasks as its turn allows.
pub fn run(
    runtime: &Handle,
    store: &Store,
    claim: &Claim,
    materials: Materials,
    lease: &Lease,
    calculate: Calculate,
) -> store::Result<Report> {
    let Materials { instructions, dictionary, scenario, shared, targets, .. } = materials;
    let scenario: Option<Scenario> = scenario.as_deref().map(serde_json::from_str).transpose()?;
    let is_by_series = claim.kind.shape().tasks == Tasks::BySeries;
    let mut inputs = inputs_of(shared);
    let mut targets = targets.into_iter().peekable();
    let mut packer = Packer::new(dictionary);
    let mut outputs = Vec::new();
    let began = Instant::now();
    for number in claim.tasks.clone() {
        let Some(control) = lease.next_task(time_left(claim, began)) else { break };
        let own = std::iter::from_fn(|| targets.next_if(|(task, _)| *task == number));
        let own: Vec<StoredSeries> = own.map(|(_, series)| series).collect();
        let target = own.first().map(|series| series.head.id.clone()).unwrap_or_default();
        // A batch's target can be one of its regressors, which the later tasks still need.
        let is_shared = inputs.contains_key(&target);
        inputs.append(&mut inputs_of(own));
        let task = Task {
            claim,
            number,
            instructions: &instructions,
            inputs: &inputs,
            scenario: scenario.as_ref(),
            target: &target,
            control: &control,
            store,
            runtime,
        };
        match isolate(|| calculate(task, &mut packer)) {
            Ok(output) => outputs.push(output),
            Err(_) if lease.is_stopped() => break,
            Err(Error::Store(store::Error::Deleted)) => break,
            Err(Error::Store(error)) if error.is_transient() => return Err(error),
            Err(error) => outputs.push(Output::failed(failure(claim, error))),
        }
        if !is_shared {
            inputs.remove(&target);
        }
        let job_failed = !is_by_series && outputs.last().is_some_and(|output| output.failure().is_some());
        if job_failed || began.elapsed() > LONGEST_TURN {
            break;
        }
    }
    let dictionary = packer.into_new_dictionary().filter(|_| is_by_series && claim.total > 1);
    Ok(Report { outputs, spent: began.elapsed(), dictionary })
}

fn time_left(claim: &Claim, began: Instant) -> Duration {
    match claim.kind.shape().tasks {
        Tasks::Parts => claim.time_limit.saturating_sub(claim.spent + began.elapsed()),
        Tasks::One | Tasks::BySeries => claim.time_limit,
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
