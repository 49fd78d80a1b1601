//! Lag polynomials, kept sparse because seasonal ones are mostly zeros.

use super::lanes::Real;

/// 1 + Σ c·B^lag, as (lag, c) pairs with distinct positive lags.
#[derive(Clone, Debug)]
pub struct LagPolynomial<R>(pub Vec<(usize, R)>);

impl<R: Real> LagPolynomial<R> {
    /// 1 + sign·(c₁B^step + c₂B^(2·step) + …)
    #[inline(always)]
    pub fn spaced(coefficients: &[R], step: usize, sign: f64) -> Self {
        let mut terms = Vec::with_capacity(coefficients.len());
        for (index, coefficient) in coefficients.iter().enumerate() {
            terms.push(((index + 1) * step, *coefficient * sign));
        }
        Self(terms)
    }

    #[inline(always)]
    pub fn times(&self, other: &Self) -> Self {
        let mut product = self.clone();
        for &(lag, coefficient) in &other.0 {
            product.add(lag, coefficient);
            for &(own_lag, own) in &self.0 {
                product.add(lag + own_lag, coefficient * own);
            }
        }
        product
    }

    #[inline(always)]
    fn add(&mut self, lag: usize, coefficient: R) {
        match self.0.iter_mut().find(|term| term.0 == lag) {
            Some(term) => term.1 = term.1 + coefficient,
            None => self.0.push((lag, coefficient)),
        }
    }

    pub fn degree(&self) -> usize {
        self.0.iter().map(|term| term.0).max().unwrap_or(0)
    }

    /// Divides a sequence by the polynomial, in place, taking everything before its start as zero.
    #[inline(always)]
    pub fn divide(&self, values: &mut [R]) {
        for index in 0..values.len() {
            for &(lag, coefficient) in &self.0 {
                if lag <= index {
                    values[index] = values[index] - coefficient * values[index - lag];
                }
            }
        }
    }
}

impl LagPolynomial<f64> {
    /// (1 - B)^d (1 - B^season)^D
    pub fn differencing(differences: usize, seasonal_differences: usize, season: usize) -> Self {
        let lags = std::iter::repeat_n(1, differences).chain(std::iter::repeat_n(season, seasonal_differences));
        lags.fold(Self(Vec::new()), |product, lag| product.times(&Self(vec![(lag, -1.0)])))
    }

    /// The filtered sequence, as long as the input: NaN where a value that it needs is missing or before the start.
    pub fn apply(&self, values: &[f64]) -> Vec<f64> {
        (0..values.len()).map(|index| values[index] + self.past_part(values, index)).collect()
    }

    /// Σ c·values[index - lag]
    pub fn past_part(&self, values: &[f64], index: usize) -> f64 {
        let term = |&(lag, coefficient): &(usize, f64)| {
            index.checked_sub(lag).map_or(f64::NAN, |past| coefficient * values[past])
        };
        self.0.iter().map(term).sum()
    }

    #[inline(always)]
    pub fn widen<R: Real>(&self, zero: R) -> LagPolynomial<R> {
        let mut terms = Vec::with_capacity(self.0.len());
        for &(lag, coefficient) in &self.0 {
            terms.push((lag, zero.constant(coefficient)));
        }
        LagPolynomial(terms)
    }
}

/// One Durbin-Levinson step: turns AR coefficients of order k, followed by the next partial autocorrelation,
/// into those of order k + 1.
#[inline(always)]
pub fn raise_order<R: Real>(coefficients: &mut [R]) {
    let Some((&mut partial, lower)) = coefficients.split_last_mut() else { return };
    for index in 0..lower.len().div_ceil(2) {
        let mirror = lower.len() - 1 - index;
        (lower[index], lower[mirror]) =
            (lower[index] - partial * lower[mirror], lower[mirror] - partial * lower[index]);
    }
}

/// Partial autocorrelations to AR coefficients, in place. Any partials inside (-1, 1) give a stationary model.
#[inline(always)]
pub fn from_partials<R: Real>(values: &mut [R]) {
    for order in 2..=values.len() {
        raise_order(&mut values[..order]);
    }
}

/// AR coefficients to partial autocorrelations, in place.
#[inline(always)]
pub fn to_partials<R: Real>(values: &mut [R]) {
    for order in (1..values.len()).rev() {
        let partial = values[order];
        let scale = (-partial * partial + 1.0).inverse();
        for index in 0..order.div_ceil(2) {
            let own = values[index];
            let mirror = values[order - 1 - index];
            values[index] = (own + partial * mirror) * scale;
            values[order - 1 - index] = (mirror + partial * own) * scale;
        }
    }
}

/// Whether every root of 1 - φ₁z - φ₂z² - … lies outside the circle of this radius.
pub fn roots_exceed(coefficients: &[f64], radius: f64) -> bool {
    let mut scaled: Vec<f64> = coefficients.iter().zip(1..).map(|(value, power)| value * radius.powi(power)).collect();
    to_partials(&mut scaled);
    scaled.iter().all(|partial| partial.abs() < 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn partials_and_coefficients_convert_both_ways() {
        let partials = [0.8, -0.4, 0.3, 0.1];
        let mut values = partials;
        from_partials(&mut values);
        assert!(roots_exceed(&values, 1.0));
        to_partials(&mut values);
        assert!(values.iter().zip(partials).all(|(a, b)| (a - b).abs() < 1e-12));
        assert!(!roots_exceed(&[0.6, 0.5], 1.0) && !roots_exceed(&[0.995], 1.01));
    }

    #[test]
    fn differencing_removes_a_trend_and_a_season() {
        let values: Vec<f64> = (0..12).map(|t| f64::from(2 * t + t % 4 * 5)).collect();
        let differenced = LagPolynomial::differencing(1, 1, 4).apply(&values);
        assert!(differenced[..5].iter().all(|value| value.is_nan()) && differenced[5..] == [0.0; 7]);
    }
}
