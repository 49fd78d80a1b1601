//! The four lag polynomials of a seasonal ARMA model, and where each one's coefficients lie.

use crate::numeric::{arma::Arma, lanes::Real, polynomial::LagPolynomial};

/// [p, q, P, Q]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Orders(pub [usize; 4]);

/// The sign that turns each polynomial's coefficients into AR form.
pub const SIGNS: [f64; 4] = [1.0, -1.0, 1.0, -1.0];

impl Orders {
    pub fn total(self) -> usize {
        self.0.iter().sum()
    }

    pub fn span(self, polynomial: usize) -> std::ops::Range<usize> {
        let start = self.0[..polynomial].iter().sum();
        start..start + self.0[polynomial]
    }

    pub fn names(self) -> Vec<String> {
        let prefixes = ["ar", "ma", "sar", "sma"].into_iter().zip(self.0);
        prefixes.flat_map(|(prefix, order)| (1..=order).map(move |lag| format!("{prefix}{lag}"))).collect()
    }

    #[inline(always)]
    pub fn arma<R: Real>(self, coefficients: &[R], season: usize) -> Arma<R> {
        let ar = &coefficients[self.span(0)];
        let ma = &coefficients[self.span(1)];
        let seasonal_ar = &coefficients[self.span(2)];
        let seasonal_ma = &coefficients[self.span(3)];
        Arma {
            ar: LagPolynomial::spaced(ar, 1, -1.0).times(&LagPolynomial::spaced(seasonal_ar, season, -1.0)),
            ma: LagPolynomial::spaced(ma, 1, 1.0).times(&LagPolynomial::spaced(seasonal_ma, season, 1.0)),
        }
    }
}
