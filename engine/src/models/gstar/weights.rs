//! Spatial weights: how much each neighbour counts. The diagonal is zero and each row's absolute values sum to 1.

use std::collections::BTreeMap;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    models::{Error, Result, Target, listing},
    series::Location,
    stats::{correlation::unit_deviations, panel::cross_correlations},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case", deny_unknown_fields)]
pub enum Weights {
    #[schema(title = "uniform_weights")]
    Uniform {},
    #[schema(title = "cross_correlation_weights")]
    CrossCorrelation {},
    /// The type with the lowest mean holdout RMSE.
    #[schema(title = "best_weights")]
    Best {},
    /// (offset + distance)^-power, from the series' locations.
    #[schema(title = "inverse_distance_weights")]
    InverseDistance {
        /// By default `great_circle`, in kilometres; `euclidean` is in degrees.
        #[serde(skip_serializing_if = "Option::is_none")]
        metric: Option<Metric>,
        /// By default 0.
        #[serde(skip_serializing_if = "Option::is_none")]
        offset: Option<f64>,
        /// By default 1.
        #[serde(skip_serializing_if = "Option::is_none")]
        power: Option<f64>,
    },
    /// `rows[ID][OTHER]`; an absent pair is zero.
    #[schema(title = "matrix_weights")]
    Matrix {
        #[schema(value_type = WeightMatrix)]
        rows: BTreeMap<String, BTreeMap<String, f64>>,
    },
}

/// For each series' id, the weight of each neighbour's.
#[derive(ToSchema)]
#[expect(dead_code, reason = "client generators need a name for a map inside a variant")]
struct WeightMatrix(BTreeMap<String, BTreeMap<String, f64>>);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    GreatCircle,
    Euclidean,
}

fn distance(metric: Option<Metric>, a: Location, b: Location) -> f64 {
    const EARTH_RADIUS_KM: f64 = 6371.0088;
    let north = b.latitude - a.latitude;
    let east = b.longitude - a.longitude;
    if metric == Some(Metric::Euclidean) {
        return north.hypot(east);
    }
    let haversine = |degrees: f64| (0.5 * degrees.to_radians()).sin().powi(2);
    let chord = haversine(north) + a.latitude.to_radians().cos() * b.latitude.to_radians().cos() * haversine(east);
    2.0 * EARTH_RADIUS_KM * chord.sqrt().min(1.0).asin()
}

impl Weights {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Uniform {} => "uniform",
            Self::CrossCorrelation {} => "cross_correlation",
            Self::Best {} => "best",
            Self::InverseDistance { .. } => "inverse_distance",
            Self::Matrix { .. } => "matrix",
        }
    }

    /// The weights for one lag. `z` is each location's differenced series, which only cross-correlation reads.
    pub fn matrix(&self, targets: &[Target], z: &[Vec<f64>], lag: usize) -> Result<DMatrix<f64>> {
        let size = targets.len();
        let mut matrix = match self {
            Self::Uniform {} | Self::Best {} => DMatrix::from_element(size, size, 1.0),
            Self::CrossCorrelation {} => {
                let deviations: Vec<Vec<f64>> = z.iter().map(|values| unit_deviations(values)).collect();
                cross_correlations(&deviations, lag).map(|r| if r.is_nan() { 0.0 } else { r })
            }
            Self::InverseDistance { metric, offset, power } => {
                inverse_distances(targets, *metric, offset.unwrap_or(0.0), power.unwrap_or(1.0))?
            }
            Self::Matrix { rows } => given(targets, rows)?,
        };
        matrix.fill_diagonal(0.0);
        for mut row in matrix.row_iter_mut().filter(|row| row.amax() > 0.0) {
            row /= row.amax();
            row /= row.abs().sum();
        }
        Ok(matrix)
    }
}

fn inverse_distances(targets: &[Target], metric: Option<Metric>, offset: f64, power: f64) -> Result<DMatrix<f64>> {
    if offset < 0.0 || !(0.0..=10.0).contains(&power) {
        return Err(Error::invalid("model.weights: offset must be zero or more, and power from 0 to 10"));
    }
    let places: Vec<Location> = targets.iter().map(|target| target.location).collect::<Option<_>>().ok_or_else(|| {
        let ids = listing(targets.iter().filter(|target| target.location.is_none()).map(|target| &target.id));
        Error::new("missing_location", format!("inverse_distance needs coordinates and there are none for {ids}; store a location or use other weights"))
    })?;
    let weight =
        |i: usize, j: usize| if i == j { 0.0 } else { (offset + distance(metric, places[i], places[j])).powf(-power) };
    let matrix = DMatrix::from_fn(places.len(), places.len(), weight);
    match matrix.iter().position(|weight| !weight.is_finite()) {
        Some(cell) => {
            let [first, second] = [cell / places.len(), cell % places.len()].map(|index| &targets[index].id);
            Err(Error::invalid(format!(
                "{first} and {second} are at the same place; give model.weights an offset above zero"
            )))
        }
        None => Ok(matrix),
    }
}

fn given(targets: &[Target], rows: &BTreeMap<String, BTreeMap<String, f64>>) -> Result<DMatrix<f64>> {
    let index = |id: &str| {
        let absent =
            || Error::invalid(format!("model.weights.rows names {id:?}, which is not among the request's series"));
        targets.iter().position(|target| target.id == id).ok_or_else(absent)
    };
    let mut matrix = DMatrix::zeros(targets.len(), targets.len());
    for (id, row) in rows {
        for (other, weight) in row {
            if id == other && *weight != 0.0 {
                return Err(Error::invalid(format!(
                    "model.weights.rows makes {id:?} its own neighbour; leave that weight out"
                )));
            }
            matrix[(index(id)?, index(other)?)] = *weight;
        }
    }
    match listing(
        targets.iter().zip(matrix.row_iter()).filter(|(_, row)| row.amax() == 0.0).map(|(target, _)| &target.id),
    ) {
        ids if ids.is_empty() => Ok(matrix),
        ids => Err(Error::invalid(format!("model.weights.rows gives no neighbour to {ids}; every series needs one"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jakarta_to_denpasar_is_about_960_km() {
        let [jakarta, denpasar] =
            [(-6.2, 106.82), (-8.65, 115.22)].map(|(latitude, longitude)| Location { latitude, longitude });
        assert!((distance(None, jakarta, denpasar) - 965.0).abs() < 5.0);
    }
}
