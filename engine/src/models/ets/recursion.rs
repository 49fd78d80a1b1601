//! The state equations of exponential smoothing (Hyndman, Koehler, Ord and Snyder, 2008).

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::numeric::lanes::Real;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Component {
    None,
    Additive,
    Multiplicative,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Form {
    pub error: Component,
    pub trend: Component,
    pub damped: bool,
    pub seasonal: Component,
}

impl Form {
    pub fn is_linear(self) -> bool {
        ![self.error, self.trend, self.seasonal].contains(&Component::Multiplicative)
    }

    /// Which of α, β, γ and φ the form has.
    pub fn smoothing(self) -> [bool; 4] {
        [true, self.trend != Component::None, self.seasonal != Component::None, self.damped]
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [error, trend, seasonal] =
            [self.error, self.trend, self.seasonal].map(|component| ["N", "A", "M"][component as usize]);
        write!(f, "ETS({error},{trend}{},{seasonal})", if self.damped { "d" } else { "" })
    }
}

/// Parameters and state. Without a trend it stays 0; without a season there is one seasonal term, which stays 0.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recursion<R> {
    pub form: Form,
    /// α, β, γ, φ
    pub smoothing: [R; 4],
    pub level: R,
    pub trend: R,
    pub season: Vec<R>,
    pub position: usize,
}

pub struct Expected<R> {
    trend: R,
    base: R,
    pub value: R,
}

impl Recursion<f64> {
    #[inline(always)]
    pub fn widen<R: Real>(&self, zero: R) -> Recursion<R> {
        let [alpha, beta, gamma, phi] = self.smoothing;
        Recursion {
            form: self.form,
            smoothing: [zero + alpha, zero + beta, zero + gamma, zero + phi],
            level: zero + self.level,
            trend: zero + self.trend,
            season: zero.constants(&self.season),
            position: self.position,
        }
    }
}

impl<R: Real> Recursion<R> {
    #[inline(always)]
    pub fn expect(&self) -> Expected<R> {
        let (trend, base) = if self.form.trend == Component::Multiplicative {
            let trend = if self.form.damped { self.trend.each(self.smoothing[3], f64::powf) } else { self.trend };
            (trend, self.level * trend)
        } else {
            let trend = self.trend * self.smoothing[3];
            (trend, self.level + trend)
        };
        let season = self.season[self.position];
        Expected {
            trend,
            base,
            value: if self.form.seasonal == Component::Multiplicative { base * season } else { base + season },
        }
    }

    /// Moves on by one period, given the value less its expectation: zero for a missing one.
    #[inline(always)]
    pub fn advance(&mut self, expected: &Expected<R>, error: R) {
        let ([alpha, beta, gamma, _], season) = (self.smoothing, self.season[self.position]);
        let (adjusted, seasonal) = if self.form.seasonal == Component::Multiplicative {
            (error * season.inverse(), error / expected.base)
        } else {
            (error, error)
        };
        self.trend = expected.trend
            + beta * if self.form.trend == Component::Multiplicative { adjusted / self.level } else { adjusted };
        self.level = expected.base + alpha * adjusted;
        self.season[self.position] = season + gamma * seasonal;
        self.position = if self.position + 1 == self.season.len() { 0 } else { self.position + 1 };
    }
}
