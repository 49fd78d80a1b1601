//! Turns the list of kinds into the workers' dispatch and the types that clients see.

use serde::Serialize;
use utoipa::ToSchema;

/// Takes a line for each `JobKind`: `"name" => Kind(Request) -> Result;`
macro_rules! kinds {
    ($($name:literal => $kind:ident($request:ty) -> $result:ty;)*) => {
        pub fn calculate(task: Task<'_>, packer: &mut Packer) -> Result<Output> {
            match task.claim.kind {
                $(JobKind::$kind => <$request>::calculate(task, packer),)*
            }
        }

        pub fn memory(claim: &Claim, instructions: &str, volume: Volume) -> Result<usize> {
            match claim.kind {
                $(JobKind::$kind => <$request>::memory(claim, instructions, volume),)*
            }
        }

        impl Kind {
            pub fn of(kind: JobKind) -> Self {
                match kind {
                    $(JobKind::$kind => Self::$kind,)*
                }
            }

            /// `None` for a run, which is stored under the kind of its plan's request.
            pub fn stored(self) -> Option<JobKind> {
                JobKind::ALL.iter().copied().find(|kind| Self::of(*kind) == self)
            }
        }

        pastey::paste! {
            table::views! {
                $($name => $kind, [<$kind Job>], $result;)*
                "plan_run" => PlanRun, PlanRunJob, Counts;
            }
        }
    };
}
pub(super) use kinds;

/// Declares each kind that clients see with its result, so that a generated client knows the one from the other.
macro_rules! views {
    ($($name:literal => $kind:ident, $job:ident, $result:ty;)*) => {
        #[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
        #[schema(as = JobKind)]
        pub enum Kind {
            $(#[serde(rename = $name)] $kind,)*
        }

        #[derive(Serialize, ToSchema)]
        #[serde(untagged)]
        #[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
        pub enum Job {
            $($kind(Box<$job>),)*
        }

        $(
            #[derive(Serialize, ToSchema)]
            pub struct $job {
                #[schema(example = "019b3941-7c0e-7a52-9d3c-5b1f0e8a4c27")]
                id: String,
                #[schema(schema_with = $job::kind_schema)]
                kind: Kind,
                status: Status,
                progress: Progress,
                #[schema(format = DateTime)]
                created_at: String,
                #[schema(required, format = DateTime)]
                started_at: Option<String>,
                #[schema(required, format = DateTime)]
                finished_at: Option<String>,
                /// Only in a run: the id of its plan.
                plan: Option<String>,
                /// The body as it was sent; for a run, its plan's request.
                request: HashMap<String, serde_json::Value>,
                /// Null until the job has succeeded. A batch or a run has its counts however it ended.
                #[schema(required)]
                result: Option<$result>,
                #[schema(required)]
                error: Option<Failure>,
            }

            impl $job {
                fn kind_schema() -> ObjectBuilder {
                    ObjectBuilder::new().schema_type(Type::String).enum_values(Some([$name]))
                }
            }
        )*
    };
}
pub(super) use views;

/// A batch or a hierarchy counts series, and a backtest counts its fits.
#[derive(Serialize, ToSchema)]
pub struct Progress {
    pub done: i64,
    pub total: i64,
}

/// How many of a batch's series have a forecast, and how many failed.
#[derive(Serialize, ToSchema)]
pub struct BatchResult {
    pub succeeded: i64,
    pub failed: i64,
}
