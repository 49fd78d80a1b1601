//! The least change that makes forecasts add up (Wickramasuriya, Athanasopoulos and Hyndman, 2019).
//!
//! With a row of C for each group, holding 1 for the group and -1 for each of its parts:
//!
//! ```text
//! reconciled = base - W·C'·(C·W·C')⁻¹·C·base        which is S·(S'·W⁻¹·S)⁻¹·S'·W⁻¹·base
//! W = D + U·U'                                      D = λ·σ²,  U = √(1 - λ)·σ·Z
//! ```
//!
//! A = C·D·C' is sparse and V = C·U is narrow, so Woodbury's identity makes the work grow with the nodes and not with
//! their square:
//!
//! ```text
//! (A + V·V')⁻¹·r = A⁻¹·r - G·(I + V'·G)⁻¹·G'·r      G = A⁻¹·V
//! ```

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix, factorization::CscCholesky};

use super::structure::Structure;
use crate::{Error, models::Result};

/// The entries of A and of its Cholesky factor: those of some 1,400 groups that all overlap.
const MOST_ENTRIES: usize = 1_000_000;
/// No variance in D is less than this share of the largest, which keeps A positive definite in floating point.
const LEAST_VARIANCE: f64 = 1e-12;

pub struct Projection {
    constraints: CsrMatrix<f64>,
    /// D·C'
    spread: CsrMatrix<f64>,
    /// Of A.
    factor: CscCholesky<f64>,
    low_rank: Option<LowRank>,
}

struct LowRank {
    u: DMatrix<f64>,
    g: DMatrix<f64>,
    g_transposed: DMatrix<f64>,
    /// Of I + V'·G.
    core: Cholesky<f64, Dyn>,
}

/// C. Small groups come first, which keeps A's factor sparse: in a tree it has no more entries than A.
fn constraints(structure: &Structure) -> CscMatrix<f64> {
    let mut sizes = vec![1.0; structure.nodes.len()];
    structure.add_up(&mut sizes);
    let mut groups: Vec<usize> = structure.groups().map(|(place, _)| place).collect();
    groups.sort_unstable_by_key(|place| (sizes[*place] as usize, *place));

    let mut entries = CooMatrix::new(groups.len(), structure.nodes.len());
    for (row, group) in groups.into_iter().enumerate() {
        entries.push(row, group, 1.0);
        structure.nodes[group].parts.iter().for_each(|part| entries.push(row, *part, -1.0));
    }
    CscMatrix::from(&entries)
}

/// Refuses groups that overlap so freely that A's factor would be too large. Its entries are counted along the
/// elimination tree (Liu, 1990), without being made.
pub fn check_size(structure: &Structure) -> Result<()> {
    let too_tangled = || {
        let detail = "too many of the groups share members with each other; use fewer ways of grouping at once";
        Err(Error::new("limit_exceeded", detail))
    };
    let constraints = constraints(structure);
    if constraints.col_iter().map(|node| node.nnz().pow(2)).sum::<usize>() > 10 * MOST_ENTRIES {
        return too_tangled();
    }
    let overlaps = &constraints * constraints.transpose();
    let mut parents: Vec<Option<usize>> = vec![None; overlaps.ncols()];
    let mut visited_by = vec![usize::MAX; overlaps.ncols()];
    let mut entries = 0;
    for (group, column) in overlaps.col_iter().enumerate() {
        for mut earlier in column.row_indices().iter().copied() {
            while earlier < group && visited_by[earlier] != group {
                visited_by[earlier] = group;
                earlier = *parents[earlier].get_or_insert(group);
                entries += 1;
            }
        }
        if entries > MOST_ENTRIES {
            return too_tangled();
        }
    }
    Ok(())
}

impl Projection {
    /// `correlation` is λ and Z; without it W is diagonal.
    pub fn new(
        structure: &Structure,
        deviations: &DVector<f64>,
        correlation: Option<(f64, &DMatrix<f64>)>,
    ) -> Result<Self> {
        let singular = || Error::failed("the errors' covariance cannot be inverted; try method wls or bottom_up");
        let largest = deviations.max();
        let deviations = if largest > 0.0 { deviations / largest } else { deviations.add_scalar(1.0) };
        let shrinkage = correlation.map_or(1.0, |(shrinkage, _)| shrinkage);

        let constraints = constraints(structure);
        let mut spread = constraints.transpose();
        for (node, _, entry) in spread.triplet_iter_mut() {
            *entry *= (shrinkage * deviations[node].powi(2)).max(LEAST_VARIANCE);
        }
        let factor = CscCholesky::factor(&(&constraints * &spread)).map_err(|_| singular())?;
        let constraints = CsrMatrix::from(&constraints);

        let mut low_rank = None;
        if let Some((_, directions)) = correlation.filter(|_| shrinkage < 1.0) {
            let scales = deviations * (1.0 - shrinkage).sqrt();
            let u = directions.map_with_location(|node, _, entry| scales[node] * entry);
            let v = &constraints * &u;
            let g = factor.solve(&v);
            let g_transposed = g.transpose();
            let core = (DMatrix::identity(v.ncols(), v.ncols()) + &g_transposed * v).cholesky().ok_or_else(singular)?;
            low_rank = Some(LowRank { u, g, g_transposed, core });
        }
        Ok(Self { constraints, spread: CsrMatrix::from(&spread), factor, low_rank })
    }

    /// Reconciles each column, which has a value for every node.
    pub fn apply(&self, values: &mut DMatrix<f64>) {
        let gaps = &self.constraints * &*values;
        let mut multipliers = self.factor.solve(&gaps);
        if let Some(LowRank { u, g, g_transposed, core }) = &self.low_rank {
            // By the identity above, this is also V'·multipliers.
            let common = core.solve(&(g_transposed * gaps));
            multipliers.gemm(-1.0, g, &common, 1.0);
            values.gemm(-1.0, u, &common, 1.0);
        }
        *values -= &self.spread * &multipliers;
    }
}
