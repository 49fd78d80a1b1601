//! How many paths a joint forecast is given, and what drawing them takes.

use std::ops::RangeInclusive;

use crate::{
    Error,
    models::{Result, check_range},
};

/// A fit's series times steps: each holds a table of quantiles while paths are drawn.
const MOST_STEPS_OF_A_FIT: usize = 100_000;
/// The same for a hierarchy's members and groups.
const MOST_STEPS_OF_A_HIERARCHY: usize = 650_000;
/// The multiplications that one read of a fit may take, which is some seconds' work.
const MOST_WORK_OF_A_FIT: usize = 20_000_000_000;
/// A hierarchy's are in larger products, and so quicker. This allows two years of totals of the largest.
const MOST_WORK_OF_A_HIERARCHY: usize = 150_000_000_000;
/// Work beyond this many multiplications is slow: more than some tenths of a second.
const QUICK_WORK: usize = 500_000_000;

/// With this many paths a 95% bound is good to about 1% of its distance from the point, and with the fewest to 3%.
const PATHS_OF_A_FIT: RangeInclusive<usize> = 2_000..=16_000;
/// A fit's paths times series times stretches, which are all held at once.
const MOST_SAMPLED_OF_A_FIT: usize = 25_000_000;
/// With the fewest a 95% bound is good to 4% of its distance from the point.
const PATHS_OF_A_HIERARCHY: RangeInclusive<usize> = 1_000..=10_000;
/// A hierarchy's paths times nodes, within those bounds.
const SAMPLED_OF_A_HIERARCHY: usize = 400_000;
/// Only this lowers the count further: a sample of 90 MB.
const MOST_SAMPLED_OF_A_HIERARCHY: usize = 11_250_000;

/// The numbers in a step's table of quantiles, and in its cells in the tables of points.
const A_STEP: usize = 48;

/// How errors move together, which decides what a path costs.
#[derive(Clone, Copy, PartialEq)]
pub enum Dependence {
    /// One series: a product with a matrix of steps by steps.
    OverTime,
    /// At each step, a product with a matrix of places by places.
    Panel,
    /// A hierarchy: at each step, products with the one-step errors of so many periods.
    Residuals(usize),
}

#[derive(Clone, Copy)]
pub struct Size {
    pub series: usize,
    /// Periods after the origin.
    pub reach: usize,
    pub dependence: Dependence,
}

/// What a read is about to take.
#[derive(Clone, Copy, Default)]
pub struct Demand {
    /// The periods after the origin that must be forecast.
    pub reach: usize,
    /// An upper estimate.
    pub bytes: usize,
    pub is_slow: bool,
}

impl Size {
    fn work_a_path(self) -> usize {
        /// Reading a table, projecting and adding up, counted as multiplications.
        const A_NODE: usize = 100;
        let a_step = match self.dependence {
            Dependence::OverTime => self.reach,
            Dependence::Panel => self.series,
            Dependence::Residuals(periods) => 2 * periods.min(self.series) + A_NODE,
        };
        (self.series * self.reach * a_step).max(1)
    }

    /// The paths behind rows and totals, where each series has so many `stretches`.
    pub fn usual_paths(self, stretches: usize) -> usize {
        if let Dependence::Residuals(_) = self.dependence {
            let (fewest, most) = PATHS_OF_A_HIERARCHY.into_inner();
            let paths = (SAMPLED_OF_A_HIERARCHY / self.series).clamp(fewest, most);
            // In whole blocks.
            return paths.min(MOST_SAMPLED_OF_A_HIERARCHY / self.series) / 100 * 100;
        }
        let (fewest, most) = PATHS_OF_A_FIT.into_inner();
        let quick = (QUICK_WORK / self.work_a_path()).min(most);
        quick.min(MOST_SAMPLED_OF_A_FIT / (self.series * stretches.max(1))).max(fewest)
    }

    /// A fit's rows take their bounds from each step's own quantiles, and need none.
    pub fn paths_for_rows(self) -> usize {
        if let Dependence::Residuals(_) = self.dependence { self.usual_paths(1) } else { 0 }
    }

    /// The numbers that are held while those paths are summed over the stretches. A hierarchy's come step by step, so it
    /// holds only the stretches that overlap.
    pub fn held_for(self, series: usize, stretches: usize) -> usize {
        let at_once = if let Dependence::Residuals(_) = self.dependence { stretches.min(2) } else { stretches };
        series * at_once * self.usual_paths(stretches)
    }

    pub fn check_steps(self) -> Result<()> {
        let (field, most) = match self.dependence {
            Dependence::Residuals(_) => ("members and groups × periods ahead", MOST_STEPS_OF_A_HIERARCHY),
            Dependence::OverTime | Dependence::Panel => ("series × periods ahead", MOST_STEPS_OF_A_FIT),
        };
        check_range(field, self.series * self.reach, 1, most)
    }

    /// What it takes to draw `paths` while `held` numbers are kept, or why that is refused.
    pub fn demand(self, paths: usize, held: usize) -> Result<Demand> {
        self.check_steps()?;
        let Self { series, reach, dependence } = self;
        let work = paths * self.work_a_path();
        let is_allowed = match dependence {
            Dependence::Residuals(_) => work <= MOST_WORK_OF_A_HIERARCHY,
            Dependence::OverTime | Dependence::Panel => work <= MOST_WORK_OF_A_FIT && held <= MOST_SAMPLED_OF_A_FIT,
        };
        if !is_allowed {
            let cause = format!(
                "{paths} joint paths of {series} series over {reach} periods are more than one request may draw"
            );
            let advice = "ask for fewer periods or paths, or fit fewer series together";
            return Err(Error::new("limit_exceeded", format!("{cause}; {advice}")));
        }
        Ok(Demand { reach, bytes: (self.numbers(paths) + held) * size_of::<f64>(), is_slow: work > QUICK_WORK })
    }

    pub fn bytes_of_steps(self) -> usize {
        self.series * self.reach * A_STEP * size_of::<f64>()
    }

    /// The numbers in the forecast itself, and in a run of its model.
    fn numbers(self, paths: usize) -> usize {
        /// A step's distribution as a model gives it, and its scores in a block of paths.
        const A_STEP_OF_A_RUN: usize = 128;
        /// `auto`'s members each have a covariance matrix, and blending and factoring them takes a few more.
        const MATRICES: usize = 13;
        /// A simulated model keeps this many values for each step, in up to two copies.
        const SIMULATED: usize = 2 * 2048;
        /// The matrices of a block of a hierarchy's paths.
        const A_BLOCK: usize = 400;
        let Self { series, reach, dependence } = self;
        match dependence {
            Dependence::OverTime => reach * (A_STEP + A_STEP_OF_A_RUN + MATRICES * reach + SIMULATED),
            Dependence::Panel => series * reach * (A_STEP + A_STEP_OF_A_RUN),
            Dependence::Residuals(periods) => series * (reach * A_STEP + 5 * periods + A_BLOCK) + 2 * periods * paths,
        }
    }
}
