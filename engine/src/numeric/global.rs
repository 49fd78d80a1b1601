//! Global search on the unit cube for kinked surfaces: a grid, then one Nelder-Mead simplex in each lane.
//!
//! The simplexes move in angles u with x = sin²u, so they need no bounds, reach the faces exactly and take
//! finer steps near them, where smoothing parameters matter most.

use std::f64::consts::FRAC_PI_2;

use super::{
    Control, Interrupted, Minimum,
    lanes::{LANES, Objective, values_at},
};

const MAX_DIMENSION: usize = 3;
type Angles = [f64; MAX_DIMENSION];

#[derive(Clone, Copy)]
struct Vertex {
    angles: Angles,
    value: f64,
}

enum Move {
    /// Evaluating this vertex of a new or shrunken simplex.
    Build(usize),
    Reflect,
    Expand(Vertex),
    Contract(Vertex),
}

/// Nelder-Mead as a state machine that asks for one point at a time, so that eight can share a pass.
struct Simplex {
    vertices: Vec<Vertex>,
    next: Move,
    asked: Angles,
}

impl Simplex {
    fn around(centre: Vertex, dimension: usize, width: f64) -> Self {
        let mut vertices = vec![centre; dimension + 1];
        (0..dimension).for_each(|axis| vertices[axis + 1].angles[axis] += width);
        Self { asked: vertices[1].angles, vertices, next: Move::Build(1) }
    }

    /// The point at `reach` times the way from the worst vertex through the centre of the others, past that centre.
    fn beyond_centre(&self, reach: f64) -> Angles {
        let (others, worst) = self.vertices.split_at(self.vertices.len() - 1);
        std::array::from_fn(|axis| {
            let centre = others.iter().map(|vertex| vertex.angles[axis]).sum::<f64>() / others.len() as f64;
            centre + reach * (centre - worst[0].angles[axis])
        })
    }

    fn tell(&mut self, value: f64) {
        let tried = Vertex { angles: self.asked, value };
        let last = self.vertices.len() - 1;
        let worst = self.vertices[last];
        match self.next {
            Move::Build(index) => {
                self.vertices[index] = tried;
                if index < last {
                    return self.ask(Move::Build(index + 1), self.vertices[index + 1].angles);
                }
            }
            Move::Reflect if value < self.vertices[0].value => {
                return self.ask(Move::Expand(tried), self.beyond_centre(2.0));
            }
            Move::Reflect if value < self.vertices[last - 1].value => self.vertices[last] = tried,
            Move::Reflect if value < worst.value => return self.ask(Move::Contract(tried), self.beyond_centre(0.5)),
            Move::Reflect => return self.ask(Move::Contract(worst), self.beyond_centre(-0.5)),
            Move::Expand(reflected) => self.vertices[last] = if value < reflected.value { tried } else { reflected },
            Move::Contract(rival) if value < rival.value => self.vertices[last] = tried,
            Move::Contract(_) => {
                let best = self.vertices[0].angles;
                for vertex in &mut self.vertices[1..] {
                    let angles = std::array::from_fn(|axis| 0.5 * (best[axis] + vertex.angles[axis]));
                    *vertex = Vertex { angles, value: f64::INFINITY };
                }
                return self.ask(Move::Build(1), self.vertices[1].angles);
            }
        }
        self.vertices.sort_by(|a, b| a.value.total_cmp(&b.value));
        self.ask(Move::Reflect, self.beyond_centre(1.0));
    }

    fn ask(&mut self, next: Move, angles: Angles) {
        (self.next, self.asked) = (next, angles);
    }
}

struct Search<'a, O> {
    objective: &'a O,
    dimension: usize,
    control: &'a Control,
}

impl<O: Objective> Search<'_, O> {
    fn values(&self, points: impl ExactSizeIterator<Item = Angles>) -> Result<Vec<f64>, Interrupted> {
        self.control.check()?;
        let mut coordinates = Vec::with_capacity(points.len() * self.dimension);
        for angles in points {
            coordinates.extend(angles[..self.dimension].iter().map(|angle| angle.sin().powi(2)));
        }
        Ok(values_at(self.objective, &coordinates, self.dimension))
    }

    fn grid(&self, side: usize) -> Result<Vec<Vertex>, Interrupted> {
        let angle = |place: usize| FRAC_PI_2 * (place as f64 + 0.35) / (side as f64 - 0.3);
        let point = |cell: usize| -> Angles { std::array::from_fn(|axis| angle(cell / side.pow(axis as u32) % side)) };
        let cells = side.pow(self.dimension as u32);
        let mut vertices = Vec::with_capacity(cells);
        for first in (0..cells).step_by(8 * LANES) {
            let points = (first..cells.min(first + 8 * LANES)).map(point);
            vertices.extend(points.clone().zip(self.values(points)?).map(|(angles, value)| Vertex { angles, value }));
        }
        Ok(vertices)
    }

    /// Runs a simplex from each start for `moves` evaluations, and returns their best points, best first.
    fn descend(&self, starts: impl Iterator<Item = (Vertex, f64)>, moves: usize) -> Result<Vec<Vertex>, Interrupted> {
        let mut simplexes: Vec<_> =
            starts.map(|(start, width)| Simplex::around(start, self.dimension, width)).collect();
        for _ in 0..moves {
            let values = self.values(simplexes.iter().map(|simplex| simplex.asked))?;
            simplexes.iter_mut().zip(values).for_each(|(simplex, value)| simplex.tell(value));
        }
        let mut ends: Vec<Vertex> = simplexes.iter().map(|simplex| simplex.vertices[0]).collect();
        ends.sort_by(|a, b| a.value.total_cmp(&b.value));
        Ok(ends)
    }
}

/// The best `count` grid points, no two of them adjacent, so that the simplexes start in different basins.
fn spread_starts(mut grid: Vec<Vertex>, count: usize, spacing: f64) -> Vec<Vertex> {
    grid.sort_by(|a, b| a.value.total_cmp(&b.value));
    let mut starts: Vec<Vertex> = Vec::with_capacity(count);
    for vertex in grid {
        let distance = |start: &Vertex| start.angles.iter().zip(vertex.angles).map(|(a, b)| (a - b).abs()).sum::<f64>();
        if starts.len() < count && starts.iter().all(|start| distance(start) > 1.5 * spacing) {
            starts.push(vertex);
        }
    }
    starts
}

/// The least point of up to three parameters in [0, 1]. `effort` (1 or more) widens the grid and adds starts.
pub fn minimise(
    objective: &impl Objective,
    dimension: usize,
    effort: usize,
    control: &Control,
) -> Result<Minimum, Interrupted> {
    if dimension == 0 {
        return Ok(Minimum { point: Vec::new(), value: values_at(objective, &[], 0)[0], converged: true });
    }
    let search = Search { objective, dimension, control };
    let side = (343.0 * effort as f64).powf(1.0 / dimension.max(2) as f64).round() as usize;
    let spacing = FRAC_PI_2 / side as f64;
    let starts = spread_starts(search.grid(side)?, LANES * effort, spacing);
    let mut ends = search.descend(starts.into_iter().map(|start| (start, 0.5 * spacing)), 14 * dimension)?;
    // A simplex can collapse against a kink, so the leaders start again, at several sizes, while that gains.
    let mut converged = false;
    for round in 0..12 {
        let before = ends[0].value;
        let leaders = if round == 0 { ends.len().min(4) } else { 1 };
        let widths = [0.1, -0.06, 0.04, -0.1, -0.01, 0.02, -0.003, 0.25]
            .map(|width| width * if round % 2 == 0 { 1.0 } else { -0.6 });
        ends = search.descend((0..LANES).map(|lane| (ends[lane % leaders], widths[lane])), 16 * dimension)?;
        converged = round > 0 && before - ends[0].value <= 2e-5 * before;
        if converged || !ends[0].value.is_finite() {
            break;
        }
    }
    let point: Vec<f64> = ends[0].angles[..dimension].iter().map(|angle| angle.sin().powi(2)).collect();
    let on_faces: Vec<f64> = point.iter().map(|&x| if (x - x.round()).abs() < 1e-4 { x.round() } else { x }).collect();
    let value = values_at(objective, &on_faces, dimension)[0];
    Ok(Minimum { point: on_faces, value, converged }.lower(Minimum { point, value: ends[0].value, converged }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::lanes::Real;

    /// A wide basin at the centre and a deeper, narrower one on a face.
    struct TwoBasins;
    impl Objective for TwoBasins {
        #[inline(always)]
        fn value<R: Real>(&self, x: &[R], _: R) -> R {
            let wide = (x[0] - 0.5).abs() + (x[1] - 0.5).abs() + (x[2] - 0.5).abs() + 1.2;
            let narrow = ((x[0] - 0.13).abs() + (x[1] - 1.0).abs() + (x[2] - 0.9).abs()) * 4.0 + 1.0;
            wide.min(narrow)
        }
    }

    #[test]
    fn finds_the_deeper_basin_on_the_boundary() {
        let found = minimise(&TwoBasins, 3, 1, &Control::default()).unwrap();
        assert!(found.converged && found.value < 1.001 && found.point[1] == 1.0, "{found:?}");
    }
}
