//! A joint forecast as rows.

use super::{Joint, Sampling, Watch, Window, sample_quantile};
use crate::{
    Control, Error, ForecastRow,
    models::{Probability, Result},
    rows::Wanted,
    series::Statistic,
};

impl Joint {
    /// For each node, the rows from its own end on.
    pub fn rows(&self, wanted: &Wanted, control: &Control) -> Result<Vec<Vec<ForecastRow>>> {
        let steps = self.lag + wanted.horizon;
        let has_row = |node: usize, step: usize| step + self.tracks[node].late >= self.lag;
        let mut rows: Vec<Vec<ForecastRow>> = vec![Vec::new(); self.count()];
        let paths = self.size(wanted.horizon).paths_for_rows();
        if paths > 0 {
            let window = |step: usize| {
                let nodes = (0..self.count()).filter(|node| has_row(*node, step));
                let watches = nodes.map(|node| Watch { node, first: step, statistic: Statistic::Last });
                Window { steps: step..step + 1, watches: watches.collect() }
            };
            let windows: Vec<Window> = (0..steps).map(window).collect();
            let sampling = Sampling { paths, steps, stream: 0 };
            self.sample(&windows, sampling, control, |step, watch, sample| {
                let node = windows[step].watches[watch].node;
                let point = self.points[(node, step)];
                rows[node].push(self.row(wanted, node, step, |at| sample_quantile(sample, at.value, point)));
            })?;
        } else {
            for (node, own) in rows.iter_mut().enumerate() {
                control.check()?;
                let quantile = |step: usize, at| self.uncertainty.quantile(node, step, at).unwrap_or(f64::NAN);
                own.extend((0..steps).map(|step| self.row(wanted, node, step, |at| quantile(step, at))));
            }
        }

        let is_sound = |row: &ForecastRow| {
            row.intervals.iter().fold(row.point + row.mean, |sum, bounds| sum + bounds.upper - bounds.lower).is_finite()
        };
        match rows.iter().flatten().find(|row| !is_sound(row)) {
            Some(row) => Err(Error::not_finite(&row.series, row.period)),
            None => Ok(rows),
        }
    }

    fn row(&self, wanted: &Wanted, node: usize, step: usize, quantile: impl FnMut(Probability) -> f64) -> ForecastRow {
        let cell = (node, step);
        let period = self.origin + self.ahead(step);
        ForecastRow {
            volatility: self.tracks[node].volatilities.get(step).copied(),
            baseline: self.baseline.as_ref().map(|baseline| baseline[cell]),
            base: self.base.as_ref().map(|base| base[cell]),
            ..wanted.row(self.name(node), period, self.points[cell], self.means[cell], quantile)
        }
    }
}
