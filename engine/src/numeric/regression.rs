//! Linear least squares.

use nalgebra::DMatrix;

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    // Independent partial sums let the additions overlap.
    let mut sums = [0.0; 4];
    let length = left.len().min(right.len());
    let ((left, left_tail), (right, right_tail)) = (left[..length].as_chunks::<4>(), right[..length].as_chunks::<4>());
    for (left, right) in left.iter().zip(right) {
        (0..4).for_each(|lane| sums[lane] += left[lane] * right[lane]);
    }
    sums.iter().sum::<f64>() + left_tail.iter().zip(right_tail).map(|(a, b)| a * b).sum::<f64>()
}

/// A QR factorisation built one column at a time (modified Gram-Schmidt), so nested models cost nothing extra.
#[derive(Default)]
pub struct Basis {
    columns: Vec<Vec<f64>>,
    /// R, column by column.
    triangle: Vec<Vec<f64>>,
}

impl Basis {
    /// Leaves in `values` the residual from the columns so far, and returns its coordinates on them.
    pub fn remove_from(&self, values: &mut [f64]) -> Vec<f64> {
        self.columns.iter().map(|column| remove(column, values)).collect()
    }

    /// Adds a column, unless it is a combination of the earlier ones (or zero): then returns false.
    pub fn push(&mut self, mut column: Vec<f64>) -> bool {
        let before = dot(&column, &column).sqrt();
        let mut coordinates = self.remove_from(&mut column);
        let norm = dot(&column, &column).sqrt();
        let is_new = norm > 1e-9 * before;
        if is_new {
            column.iter_mut().for_each(|value| *value /= norm);
            coordinates.push(norm);
            self.columns.push(column);
            self.triangle.push(coordinates);
        }
        is_new
    }

    /// Takes the newest column's direction out of a residual that is already free of the earlier ones.
    pub fn remove_newest_from(&self, values: &mut [f64]) {
        if let Some(column) = self.columns.last() {
            remove(column, values);
        }
    }
}

fn remove(unit: &[f64], values: &mut [f64]) -> f64 {
    let coordinate = dot(unit, values);
    values.iter_mut().zip(unit).for_each(|(value, entry)| *value -= coordinate * entry);
    coordinate
}

pub struct LinearFit {
    /// Zero for a column that the earlier ones already span.
    pub coefficients: Vec<f64>,
    /// NaN for such a column.
    pub std_errors: Vec<f64>,
    /// Of the coefficients; zero for such a column.
    pub covariance: DMatrix<f64>,
    pub residuals: Vec<f64>,
    pub degrees_of_freedom: usize,
}

pub fn least_squares(columns: impl IntoIterator<Item = Vec<f64>>, mut target: Vec<f64>) -> LinearFit {
    let mut basis = Basis::default();
    let kept: Vec<bool> = columns.into_iter().map(|column| basis.push(column)).collect();
    let coordinates = basis.remove_from(&mut target);
    let rank = coordinates.len();
    let triangle = DMatrix::from_fn(rank, rank, |row, column| basis.triangle[column].get(row).copied().unwrap_or(0.0));
    let mut inverse = DMatrix::identity(rank, rank);
    triangle.solve_upper_triangular_mut(&mut inverse);
    let degrees_of_freedom = target.len().saturating_sub(rank);
    let deviation = (dot(&target, &target) / degrees_of_freedom as f64).sqrt();
    let mut rows = inverse.row_iter();
    let (coefficients, std_errors) = kept
        .iter()
        .map(|&kept| match kept.then(|| rows.next()).flatten() {
            Some(row) => (row.iter().zip(&coordinates).map(|(a, b)| a * b).sum(), deviation * row.norm()),
            None => (0.0, f64::NAN),
        })
        .unzip();
    let mut factor = DMatrix::zeros(kept.len(), rank);
    for (row, index) in inverse.row_iter().zip((0..kept.len()).filter(|index| kept[*index])) {
        factor.set_row(index, &(row * deviation));
    }
    LinearFit {
        coefficients,
        std_errors,
        covariance: &factor * factor.transpose(),
        residuals: target,
        degrees_of_freedom,
    }
}

/// Least squares on the rows where the target and every column are present.
pub fn least_squares_on_complete_rows(columns: &[Vec<f64>], target: &[f64]) -> LinearFit {
    let is_complete = |row: &usize| !target[*row].is_nan() && columns.iter().all(|column| !column[*row].is_nan());
    let rows: Vec<usize> = (0..target.len()).filter(is_complete).collect();
    least_squares(columns.iter().map(|column| pick(column, &rows, 0)), pick(target, &rows, 0))
}

/// The values `lag` steps before each of `rows`.
pub fn pick(values: &[f64], rows: &[usize], lag: usize) -> Vec<f64> {
    rows.iter().map(|row| values[row - lag]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_closed_form_line_and_skips_a_repeated_column() {
        let x = vec![1.0, 2.0, 3.0, 4.0, 5.0];
        let fit = least_squares([vec![1.0; 5], x.clone(), x], vec![2.0, 4.0, 5.0, 4.0, 5.0]);
        assert!((fit.coefficients[0] - 2.2).abs() < 1e-12 && (fit.coefficients[1] - 0.6).abs() < 1e-12);
        assert!((fit.std_errors[1] - 0.08_f64.sqrt()).abs() < 1e-12);
        assert!(fit.coefficients[2] == 0.0 && fit.std_errors[2].is_nan() && fit.degrees_of_freedom == 3);
    }
}
