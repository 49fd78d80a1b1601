//! A state-space model of one observed series.
//!
//! ```text
//! y[t] = Z[t]·a[t] + u,  u ~ N(0, H)        a[t+1] = T·a[t] + e,  e ~ N(0, Q)
//! ```

use super::lanes::Real;

/// One row of the transition T. Most rows only carry a state over.
#[derive(Clone)]
pub enum Row<R> {
    Copy(usize),
    Sum(Vec<(usize, R)>),
}

impl<R: Real> Row<R> {
    #[inline(always)]
    pub fn apply(&self, vector: &[R], zero: R) -> R {
        match self {
            Self::Copy(source) => vector[*source],
            Self::Sum(terms) => {
                let mut sum = zero;
                for &(source, weight) in terms {
                    sum = sum + weight * vector[source];
                }
                sum
            }
        }
    }
}

/// Q
pub enum StateNoise<R> {
    /// The variances of the first states; the others have none.
    Diagonal(Vec<R>),
    /// One shock that reaches the states with these weights.
    RankOne(Vec<R>),
}

pub struct System<R> {
    pub transition: Vec<Row<R>>,
    pub state_noise: StateNoise<R>,
    /// H
    pub observation_variance: R,
    pub initial_state: Vec<R>,
    /// The known part of the first covariance, row by row.
    pub initial_cov: Vec<R>,
}

/// Z[t]: the observation loads on the first `width` states.
pub struct Design {
    width: usize,
    stride: usize,
    loadings: Vec<f64>,
}

impl Design {
    /// The observation is the first state.
    pub fn first_state() -> Self {
        Self { width: 1, stride: 0, loadings: vec![1.0] }
    }

    /// `width` loadings for each step, one step after another.
    pub fn varying(width: usize, loadings: Vec<f64>) -> Self {
        Self { width, stride: width, loadings }
    }

    #[inline]
    pub fn at(&self, t: usize) -> &[f64] {
        &self.loadings[t * self.stride..][..self.width]
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn varies(&self) -> bool {
        self.stride > 0
    }
}
