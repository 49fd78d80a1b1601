//! The kinds of job, and all that the store and the workers need to know of each.

use serde::{Deserialize, Serialize};

use crate::store::db::sql::name_of;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JobKind {
    Fit,
    Analysis,
    Backtest,
    Batch,
    Hierarchy,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub tasks: Tasks,
    /// Whether one more task follows the counted ones, and makes the result from their outputs.
    pub has_summary: bool,
    /// Whether the counted tasks make fits, which can be published.
    pub makes_fits: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Tasks {
    One,
    /// Parts of one calculation. They share the time limit, fail together, and are dropped once summed up.
    Parts,
    /// One for each series. Each has the time limit to itself, and fails alone.
    BySeries,
}

impl JobKind {
    pub const ALL: [Self; 5] = [Self::Fit, Self::Analysis, Self::Backtest, Self::Batch, Self::Hierarchy];

    pub fn shape(self) -> Shape {
        match self {
            Self::Fit => Shape { tasks: Tasks::One, has_summary: false, makes_fits: true },
            Self::Analysis => Shape { tasks: Tasks::One, has_summary: false, makes_fits: false },
            Self::Backtest => Shape { tasks: Tasks::Parts, has_summary: true, makes_fits: false },
            Self::Batch => Shape { tasks: Tasks::BySeries, has_summary: false, makes_fits: true },
            Self::Hierarchy => Shape { tasks: Tasks::BySeries, has_summary: true, makes_fits: true },
        }
    }

    pub fn name(self) -> String {
        name_of(self)
    }

    /// An SQL list of the kinds whose shape passes `test`.
    pub(in crate::store) fn those(test: impl Fn(Shape) -> bool) -> String {
        let kinds = Self::ALL.into_iter().filter(|kind| test(kind.shape()));
        format!("({})", kinds.map(|kind| format!("'{}'", kind.name())).collect::<Vec<_>>().join(", "))
    }
}

impl Shape {
    /// Whether the job's result is only a count of its series.
    pub fn is_counted(self) -> bool {
        self.tasks == Tasks::BySeries && !self.has_summary
    }
}
