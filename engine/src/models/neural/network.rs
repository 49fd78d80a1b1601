//! The network's layers and its released weights. `training/network.py` trains the same layers.
//!
//! ```text
//! s = relu(W₁·series inputs);   s += relu(W₂·s)
//! a = relu(W₃·s + E[horizon] + W₄·step inputs);   a += relu(W₅·a)
//! (w, d) = W₆·a
//! median = base + 0.1·Σ w·terms;   each further quantile lies v·exp(d) beyond the last
//! ```

use std::sync::LazyLock;

use super::features::{Features, StepFeatures};
use crate::models::{Error, Result};

/// The weights that new fits use. Saved fits name theirs, so a released file is never changed or removed.
pub const CURRENT: &str = "pooled-1";

static POOLED_1: [LazyLock<Ensemble>; 3] = [
    LazyLock::new(|| Ensemble::read(include_bytes!("weights/pooled-1-monthly.bin"))),
    LazyLock::new(|| Ensemble::read(include_bytes!("weights/pooled-1-quarterly.bin"))),
    LazyLock::new(|| Ensemble::read(include_bytes!("weights/pooled-1-yearly.bin"))),
];

/// As in training, where it keeps a step of the optimiser from moving a term's weight by much.
const TERM_WEIGHT_SCALE: f64 = 0.1;
/// As in training, where it keeps exp finite.
const LARGEST_LOG_STEP: f64 = 8.0;
/// The index of the median among the quantiles.
pub const MEDIAN: usize = 4;

/// Quantiles at [`crate::models::distribution::KNOTS`].
pub type Knots = [f64; 9];

/// A matrix, row by row. As a layer it has a row for each input, and its bias last.
struct Layer {
    columns: usize,
    weights: Vec<f32>,
}

impl Layer {
    /// Its rows and columns (u16), the size of one count (f32), and its weights as counts (i16), all little-endian.
    fn read(bytes: &mut &[u8]) -> Self {
        let (header, rest) = bytes.split_at(8);
        let rows = usize::from(u16::from_le_bytes([header[0], header[1]]));
        let columns = usize::from(u16::from_le_bytes([header[2], header[3]]));
        let count_size = f32::from_le_bytes([header[4], header[5], header[6], header[7]]);
        let (counts, rest) = rest.split_at(2 * rows * columns);
        *bytes = rest;
        let weights = counts.as_chunks().0.iter().map(|count| count_size * f32::from(i16::from_le_bytes(*count)));
        Self { columns, weights: weights.collect() }
    }

    fn row(&self, index: usize) -> &[f32] {
        &self.weights[index * self.columns..][..self.columns]
    }

    fn apply(&self, inputs: &[f64]) -> Vec<f64> {
        let mut outputs: Vec<f64> = self.row(inputs.len()).iter().map(|bias| f64::from(*bias)).collect();
        // About half of a rectified layer's outputs are zero.
        for (index, input) in inputs.iter().enumerate().filter(|(_, input)| **input != 0.0) {
            for (output, weight) in outputs.iter_mut().zip(self.row(index)) {
                *output += input * f64::from(*weight);
            }
        }
        outputs
    }

    /// x + relu(W·x), with x = relu(`inputs`).
    fn refine(&self, mut inputs: Vec<f64>) -> Vec<f64> {
        inputs.iter_mut().for_each(|input| *input = input.max(0.0));
        self.apply(&inputs).iter().zip(&inputs).map(|(added, input)| input + added.max(0.0)).collect()
    }
}

struct Network {
    series_1: Layer,
    series_2: Layer,
    series_to_head: Layer,
    horizons: Layer,
    head_1: Layer,
    head_2: Layer,
    output: Layer,
}

impl Network {
    fn read(bytes: &mut &[u8]) -> Self {
        Self {
            series_1: Layer::read(bytes),
            series_2: Layer::read(bytes),
            series_to_head: Layer::read(bytes),
            horizons: Layer::read(bytes),
            head_1: Layer::read(bytes),
            head_2: Layer::read(bytes),
            output: Layer::read(bytes),
        }
    }

    /// Of z. `steps` are the horizons from 1 on.
    fn quantiles(&self, features: &Features, steps: &[StepFeatures]) -> Vec<Knots> {
        let series = self.series_2.refine(self.series_1.apply(&features.inputs));
        let context = self.series_to_head.apply(&series);
        let quantiles = steps.iter().enumerate().map(|(index, step)| {
            let mut head = self.head_1.apply(&step.inputs);
            for ((sum, context), horizon) in head.iter_mut().zip(&context).zip(self.horizons.row(index)) {
                *sum += context + f64::from(*horizon);
            }
            let outputs = self.output.apply(&self.head_2.refine(head));
            let (term_weights, log_steps) = outputs.split_at(step.terms.len());
            let weighted: f64 = term_weights.iter().zip(&step.terms).map(|(weight, term)| weight * term).sum();
            let size = |index: usize| features.surprise * log_steps[index].min(LARGEST_LOG_STEP).exp();
            let mut knots = [step.base + TERM_WEIGHT_SCALE * weighted; 9];
            for out in 0..MEDIAN {
                knots[MEDIAN - out - 1] = knots[MEDIAN - out] - size(out);
                knots[MEDIAN + out + 1] = knots[MEDIAN + out] + size(MEDIAN + out);
            }
            knots
        });
        quantiles.collect()
    }
}

/// Networks trained from different seeds, whose quantiles are averaged. A weights file holds one after another.
pub struct Ensemble(Vec<Network>);

impl Ensemble {
    pub fn named(name: &str, season: usize) -> Result<&'static Self> {
        let [monthly, quarterly, yearly] = match name {
            "pooled-1" => &POOLED_1,
            _ => {
                let cause = format!("this fit uses the network weights {name:?}, from a newer release");
                return Err(Error::new("newer_format", format!("{cause}; upgrade, or fit again")));
            }
        };
        Ok(match season {
            12 => monthly,
            4 => quarterly,
            _ => yearly,
        })
    }

    fn read(mut bytes: &[u8]) -> Self {
        let mut networks = Vec::new();
        while !bytes.is_empty() {
            networks.push(Network::read(&mut bytes));
        }
        Self(networks)
    }

    /// Of z, for a horizon that was trained.
    pub fn quantiles(&self, features: &Features, horizon: usize) -> Vec<Knots> {
        let steps: Vec<StepFeatures> = (1..=horizon).map(|ahead| features.step(ahead)).collect();
        let mut means = vec![[0.0; 9]; horizon];
        for network in &self.0 {
            let own = network.quantiles(features, &steps);
            for (mean, own) in means.as_flattened_mut().iter_mut().zip(own.as_flattened()) {
                *mean += own / self.0.len() as f64;
            }
        }
        means
    }
}
