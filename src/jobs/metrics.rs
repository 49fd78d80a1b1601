//! What this process's workers have done, for `/metrics`.

use std::sync::LazyLock;

use prometheus::{HistogramVec, IntCounterVec, register_histogram_vec, register_int_counter_vec};

use crate::store::{Claim, JobKind, Report, Status};

const DURATIONS: [f64; 12] = [0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, 30.0, 120.0, 600.0, 3600.0];

pub static METRICS: LazyLock<Metrics> = LazyLock::new(|| Metrics::register().expect("the names are valid and differ"));

pub struct Metrics {
    durations: HistogramVec,
    job_failures: IntCounterVec,
    task_failures: IntCounterVec,
}

impl Metrics {
    fn register() -> prometheus::Result<Self> {
        let metrics = Self {
            durations: register_histogram_vec!(
                "ramal_job_duration_seconds",
                "Working time of the jobs that this process finished",
                &["kind"],
                DURATIONS.into()
            )?,
            job_failures: register_int_counter_vec!(
                "ramal_job_failures_total",
                "Jobs that failed in this process",
                &["kind"]
            )?,
            task_failures: register_int_counter_vec!(
                "ramal_task_failures_total",
                "Tasks that failed in this process, such as one series of a batch",
                &["kind", "code"]
            )?,
        };
        // Starting at zero lets a rate show the first failure.
        for kind in JobKind::ALL.iter().map(|kind| kind.name()) {
            metrics.durations.with_label_values(&[&kind]);
            metrics.job_failures.with_label_values(&[&kind]);
        }
        Ok(metrics)
    }

    /// Counts a saved report. `ended` is the job's status if the report ended it.
    pub fn record(&self, claim: &Claim, report: &Report, ended: Option<Status>) {
        let kind = &claim.kind.name();
        for failure in report.outputs.iter().filter_map(|output| output.failure()) {
            self.task_failures.with_label_values(&[kind, &failure.code]).inc();
        }
        if let Some(status) = ended {
            self.durations.with_label_values(&[kind]).observe((claim.spent + report.spent).as_secs_f64());
            self.job_failures.with_label_values(&[kind]).inc_by((status == Status::Failed).into());
        }
    }
}
