//! Optimisers, the Kalman filter and smoother, least squares and lag polynomials.

pub mod arma;
mod control;
pub mod diffuse;
pub mod global;
pub mod kalman;
pub mod lanes;
pub mod marquardt;
pub mod polynomial;
pub mod quasi_newton;
pub mod regression;
pub mod smoother;
pub mod state_space;

pub use control::{Control, Interrupted};

/// The closed range that one parameter may take.
pub type Bounds = (f64, f64);

pub const UNBOUNDED: Bounds = (f64::NEG_INFINITY, f64::INFINITY);

/// Where an optimiser stopped.
#[derive(Clone, Debug)]
pub struct Minimum {
    pub point: Vec<f64>,
    /// Infinite when no feasible point was found.
    pub value: f64,
    /// False when the iteration limit, not the stopping rule, ended the search.
    pub converged: bool,
}

impl Minimum {
    pub fn lower(self, other: Self) -> Self {
        if other.value < self.value { other } else { self }
    }
}

/// Whether a descent step would push a parameter through the bound that it sits on.
fn is_pinned(value: f64, gradient: f64, (low, high): Bounds) -> bool {
    (value <= low && gradient >= 0.0) || (value >= high && gradient <= 0.0)
}
