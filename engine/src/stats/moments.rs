//! Summaries of the observed values.

pub fn observed(values: &[f64]) -> impl DoubleEndedIterator<Item = f64> + Clone + '_ {
    values.iter().copied().filter(|value| !value.is_nan())
}

pub fn count(values: &[f64]) -> usize {
    observed(values).count()
}

/// The mean of the values that are present; NaN when there are none.
pub fn average(values: impl IntoIterator<Item = f64>) -> f64 {
    let present = values.into_iter().filter(|value| !value.is_nan());
    let (sum, count) = present.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub fn mean(values: &[f64]) -> f64 {
    average(values.iter().copied())
}

/// The mean of the values that are present, each counting half as much as the one `half_life` steps after it.
pub fn fading_mean(values: &[f64], half_life: f64) -> f64 {
    let fade = 0.5_f64.powf(half_life.recip());
    let (sum, total) = values.iter().fold((0.0, 0.0), |(sum, total), value| {
        if value.is_nan() { (fade * sum, fade * total) } else { (fade * sum + value, fade * total + 1.0) }
    });
    sum / total
}

pub fn mean_square(values: &[f64]) -> f64 {
    average(values.iter().map(|value| value * value))
}

/// With divisor n - 1.
pub fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    observed(values).map(|value| (value - centre).powi(2)).sum::<f64>() / (count(values) as f64 - 1.0)
}

/// Skewness and kurtosis (3 for a normal), with divisor n.
pub fn shape(values: &[f64]) -> (f64, f64) {
    let centre = mean(values);
    let moment = |power: i32| average(values.iter().map(|value| (value - centre).powi(power)));
    let second = if is_constant(values) { f64::NAN } else { moment(2) };
    (moment(3) / second.powf(1.5), moment(4) / (second * second))
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
    let length = values.len();
    if length == 0 {
        return f64::NAN;
    }
    let (lower, middle, _) = values.select_nth_unstable_by(length / 2, f64::total_cmp);
    if length % 2 == 1 { *middle } else { 0.5 * (*middle + lower.iter().copied().fold(f64::MIN, f64::max)) }
}

pub fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The standard deviation about zero that the median size implies for normal data; outliers do not move it.
pub fn robust_size(values: impl IntoIterator<Item = f64>) -> f64 {
    1.4826 * median(values.into_iter().map(f64::abs))
}

/// The `count` entries nearest to `centre`.
pub fn nearest<T>(entries: &[T], centre: usize, count: usize) -> &[T] {
    let first = centre.saturating_sub(count / 2).min(entries.len().saturating_sub(count));
    &entries[first..(first + count).min(entries.len())]
}

pub fn range(values: &[f64]) -> (f64, f64) {
    observed(values).fold((f64::NAN, f64::NAN), |(low, high), value| (low.min(value), high.max(value)))
}

/// Whether the values differ by no more than rounding, whatever their units.
pub fn is_constant(values: &[f64]) -> bool {
    let (low, high) = range(values);
    low.is_nan() || high - low <= 1e-13 * high.abs().max(low.abs())
}

pub fn is_positive(values: &[f64]) -> bool {
    observed(values).all(|value| value > 0.0)
}

pub fn is_whole(values: &[f64]) -> bool {
    observed(values).all(|value| value.fract() == 0.0)
}

pub fn is_non_negative(values: &[f64]) -> bool {
    observed(values).all(|value| value >= 0.0)
}

/// The mean absolute value, or 1 when that is zero: a unit that brings the values to order one.
pub fn unit(values: &[f64]) -> f64 {
    let size = average(values.iter().map(|value| value.abs()));
    if size > 0.0 { size } else { 1.0 }
}

/// The intercept at step 0 and the slope of the least-squares line through the observed values.
pub fn line(values: &[f64]) -> (f64, f64) {
    let points = || (0..).map(f64::from).zip(values).filter(|(_, value)| !value.is_nan());
    let centre = average(points().map(|(t, _)| t));
    let level = mean(values);
    let spread = average(points().map(|(t, _)| (t - centre).powi(2)));
    let slope =
        if spread > 0.0 { average(points().map(|(t, value)| (t - centre) * (value - level))) / spread } else { 0.0 };
    (level - slope * centre, slope)
}

/// `values[t] - values[t - lag]`, from `t = lag` on.
pub fn differences(values: &[f64], lag: usize) -> Vec<f64> {
    values.iter().skip(lag).zip(values).map(|(now, before)| now - before).collect()
}

pub fn mapped(values: &[f64], function: impl Fn(f64) -> f64) -> Vec<f64> {
    values.iter().map(|value| function(*value)).collect()
}

/// `value`, unless `other` is missing: then it is missing too.
pub fn where_observed(other: f64, value: f64) -> f64 {
    if other.is_finite() { value } else { f64::NAN }
}

/// `function` of each pair, as far as the shorter slice goes.
pub fn paired(left: &[f64], right: &[f64], function: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    left.iter().zip(right).map(|(left, right)| function(*left, *right)).collect()
}

/// Straight lines across gaps, and the nearest value past either end.
pub fn interpolated(values: &[f64]) -> Vec<f64> {
    let known: Vec<usize> = (0..values.len()).filter(|t| !values[*t].is_nan()).collect();
    let mut filled = values.to_vec();
    if let (Some(&first), Some(&last)) = (known.first(), known.last()) {
        filled[..first].fill(values[first]);
        filled[last..].fill(values[last]);
    }
    for pair in known.windows(2) {
        let slope = (values[pair[1]] - values[pair[0]]) / (pair[1] - pair[0]) as f64;
        (pair[0] + 1..pair[1]).for_each(|t| filled[t] = values[pair[0]] + slope * (t - pair[0]) as f64);
    }
    filled
}

/// Ranks from 1; ties share their mean rank.
pub fn ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).filter(|index| !values[*index].is_nan()).collect();
    order.sort_unstable_by(|a, b| values[*a].total_cmp(&values[*b]));
    let (mut ranks, mut below) = (vec![f64::NAN; values.len()], 0.0);
    for ties in order.chunk_by(|a, b| values[*a] == values[*b]) {
        ties.iter().for_each(|index| ranks[*index] = below + (ties.len() as f64 + 1.0) / 2.0);
        below += ties.len() as f64;
    }
    ranks
}
