//! The kinds of job, and all that the store and the workers need to know of each.

use serde::{Deserialize, Serialize};

use crate::store::db::sql::name_of;

/// Declares the kinds together with their shapes, so that no list of them can be left short.
macro_rules! shapes {
    ($($kind:ident => $shape:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum JobKind {
            $($kind,)*
        }

        impl JobKind {
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            pub fn shape(self) -> Shape {
                match self {
                    $(Self::$kind => $shape,)*
                }
            }
        }
    };
}

shapes! {
    Fit => Shape { tasks: Tasks::One, has_summary: false, makes_fits: true },
    Analysis => Shape { tasks: Tasks::One, has_summary: false, makes_fits: false },
    Backtest => Shape { tasks: Tasks::Parts, has_summary: true, makes_fits: false },
    Batch => Shape { tasks: Tasks::BySeries, has_summary: false, makes_fits: true },
    Hierarchy => Shape { tasks: Tasks::BySeries, has_summary: true, makes_fits: true },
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
    pub fn name(self) -> String {
        name_of(self)
    }

    /// An SQL list of the kinds whose shape passes `test`.
    pub(in crate::store) fn those(test: impl Fn(Shape) -> bool) -> String {
        let kinds = Self::ALL.iter().filter(|kind| test(kind.shape()));
        format!("({})", kinds.map(|kind| format!("'{}'", kind.name())).collect::<Vec<_>>().join(", "))
    }
}

impl Shape {
    /// Whether the job's result is only a count of its series.
    pub fn is_counted(self) -> bool {
        self.tasks == Tasks::BySeries && !self.has_summary
    }
}
