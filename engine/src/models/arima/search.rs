//! Hyndman and Khandakar's stepwise search by AICc, on exact likelihoods. Each neighbour starts from the best so far.

use super::{Differenced, Orders, likelihood::Found};
use crate::{
    models::{Data, Error, Result, attempt},
    stats::season,
};

/// Enough to rank models whose AICc differ by a tenth.
const TOLERANCE: f64 = 0.02;

/// Models with a root nearer the unit circle than this forecast erratically.
const ROOT_RADIUS: f64 = 1.01;

struct Search<'a> {
    /// Without and with the constant.
    problems: [Option<Differenced<'a>>; 2],
    largest: Orders,
    tried: Vec<(Orders, bool)>,
    best: Option<(Found, bool)>,
}

impl Search<'_> {
    /// Fits one model and returns whether it is the new best.
    fn improves(&mut self, orders: Orders, constant: bool) -> Result<bool> {
        let Some(problem) = &self.problems[usize::from(constant)] else { return Ok(false) };
        let fits = orders.0.iter().zip(self.largest.0).all(|(order, most)| *order <= most);
        if !fits || self.tried.contains(&(orders, constant)) || 3 * orders.total() > problem.observations() {
            return Ok(false);
        }
        self.tried.push((orders, constant));
        let mut start = vec![0.0; orders.total()];
        if let Some((best, _)) = &self.best {
            for (to, from) in (0..4).flat_map(|polynomial| orders.span(polynomial).zip(best.orders.span(polynomial))) {
                start[to] = best.point[from].clamp(-0.9, 0.9);
            }
        }
        let found = problem.estimate(orders, &start, TOLERANCE)?;
        let to_beat = self.best.as_ref().map_or(f64::INFINITY, |(best, _)| best.likelihood.aicc());
        let is_better = found.likelihood.aicc() < to_beat && problem.has_clear_roots(&found, ROOT_RADIUS);
        if is_better {
            self.best = Some((found, constant));
        }
        Ok(is_better)
    }

    fn step(&mut self) -> Result<bool> {
        let Some((centre, constant)) = self.best.as_ref().map(|(best, constant)| (best.orders, *constant)) else {
            return Ok(false);
        };
        let moves = [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)];
        for (first, (ar, ma)) in [2, 0].into_iter().flat_map(|first| moves.map(|step| (first, step))) {
            let mut orders = centre;
            (orders.0[first], orders.0[first + 1]) =
                (centre.0[first].wrapping_add_signed(ar), centre.0[first + 1].wrapping_add_signed(ma));
            if self.improves(orders, constant)? {
                return Ok(true);
            }
        }
        self.improves(centre, !constant)
    }
}

/// The best model, roughly estimated, and whether it has the constant. `prepare` sets up `data`.
pub fn stepwise<'a>(
    prepare: impl Fn(bool, Orders) -> Result<Differenced<'a>>,
    constant: Option<bool>,
    data: &Data,
) -> Result<(Found, bool)> {
    let seasonal = match data.season {
        length if length == 1 || length > 100 || !season::is_covered(data.values(), length, 2) => 0,
        length if length > 24 || data.length() < 6 * length => 1,
        _ => 2,
    };
    // Ordinary lags stay below the season, where they would stand in for seasonal ones.
    let ordinary = if data.season > 1 { (data.season - 1).min(5) } else { 5 };
    let largest = Orders([ordinary, ordinary, seasonal, seasonal]);
    let problems = match constant {
        Some(true) => [None, Some(prepare(true, largest)?)],
        Some(false) => [Some(prepare(false, largest)?), None],
        None => [Some(prepare(false, largest)?), attempt(prepare(true, largest))?.ok()],
    };
    let constant = problems[1].is_some();
    let mut search = Search { problems, largest, tried: Vec::new(), best: None };
    for orders in [[0, 0, 0, 0], [2, 2, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]] {
        let best = search.best.take();
        // The opening models start from zero, so that they can end in different basins.
        search.improves(Orders(std::array::from_fn(|index| orders[index].min(largest.0[index]))), constant)?;
        search.best = best
            .into_iter()
            .chain(search.best.take())
            .min_by(|a, b| a.0.likelihood.aicc().total_cmp(&b.0.likelihood.aicc()));
    }
    search.improves(Orders([0; 4]), false)?;
    while search.step()? {}
    let none =
        || Error::new("too_few_values", "differencing leaves too few values to compare ARIMA models; give the orders");
    search.best.ok_or_else(none)
}
