//! Statistics of the paths over windows of steps. Rows, totals and a scenario's quantiles are all read from these.

use std::ops::Range;

use super::{Block, Joint, Sampling};
use crate::{Control, models::Result, series::Statistic};

/// Some steps, and the nodes that are followed over them.
#[derive(Default)]
pub struct Window {
    pub steps: Range<usize>,
    pub watches: Vec<Watch>,
}

pub struct Watch {
    pub node: usize,
    /// The node's steps before this one have actuals, and are left out.
    pub first: usize,
    pub statistic: Statistic,
}

impl Window {
    /// Follows one more node over `steps`, which end where the others' do.
    pub fn add(&mut self, watch: Watch, steps: &Range<usize>) {
        let start = if self.watches.is_empty() { steps.start } else { steps.start.min(self.steps.start) };
        self.steps = start..steps.end;
        self.watches.push(watch);
    }
}

/// A window that paths are passing through.
#[derive(Default)]
struct Passing {
    /// Each watch's running statistic on every path.
    running: Vec<f64>,
    /// The paths that have reached its end.
    finished: usize,
}

impl Joint {
    /// Gives `finish` the place of each window and of each of its watches, with the running statistic on every path.
    /// A window's numbers are held only while paths pass through it.
    pub fn sample(
        &self,
        windows: &[Window],
        sampling: Sampling,
        control: &Control,
        mut finish: impl FnMut(usize, usize, &mut [f64]),
    ) -> Result<()> {
        let paths = sampling.paths;
        let mut by_step = vec![Vec::new(); sampling.steps];
        for (place, window) in windows.iter().enumerate().filter(|(_, window)| !window.watches.is_empty()) {
            by_step[window.steps.clone()].iter_mut().for_each(|open| open.push(place));
        }
        if by_step.iter().all(Vec::is_empty) {
            return Ok(());
        }
        let mut all: Vec<Passing> = windows.iter().map(|_| Passing::default()).collect();
        self.uncertainty.draw(sampling, control, &mut |Block { step, first, values }| {
            let width = values.ncols().min(paths - first);
            for &place in &by_step[step] {
                let Window { steps, watches } = &windows[place];
                let Passing { running, finished } = &mut all[place];
                if running.is_empty() {
                    running.reserve_exact(watches.len() * paths);
                    watches.iter().for_each(|watch| running.resize(running.len() + paths, watch.statistic.start()));
                }
                for (watch, running) in
                    watches.iter().zip(running.chunks_mut(paths)).filter(|(own, _)| own.first <= step)
                {
                    let own = values.as_slice()[watch.node..].iter().step_by(values.nrows());
                    for (so_far, value) in running[first..first + width].iter_mut().zip(own) {
                        *so_far = watch.statistic.next(*so_far, *value);
                    }
                }
                *finished += if step + 1 == steps.end { width } else { 0 };
                if *finished == paths {
                    let mut whole = std::mem::take(running);
                    whole.chunks_mut(paths).enumerate().for_each(|(watch, sample)| finish(place, watch, sample));
                }
            }
            Ok(())
        })
    }
}

pub fn order_statistic(sample: &mut [f64], probability: f64) -> f64 {
    let rank = ((probability * sample.len() as f64) as usize).min(sample.len() - 1);
    *sample.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// A quantile of the sample, which is kept on its own side of `point`.
pub fn sample_quantile(sample: &mut [f64], probability: f64, point: f64) -> f64 {
    match order_statistic(sample, probability) {
        value if probability < 0.5 => value.min(point),
        value if probability > 0.5 => value.max(point),
        _ => point,
    }
}
