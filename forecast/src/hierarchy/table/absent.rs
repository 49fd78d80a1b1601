//! Members that a stored total shows to have had nothing: a gate before it opened, or after another replaced it.

use super::{
    Table, end_of,
    rounding::{ARITHMETIC, rounding_of},
};
use crate::{
    hierarchy::structure::{Role, Structure},
    stats::moments,
};

/// A member has ended once its total has done without it for this many periods. One may be a total that came early.
const FEWEST_TO_END: usize = 2;

/// The members under a node, each once.
fn members_of(structure: &Structure, place: usize) -> Vec<usize> {
    let node = &structure.nodes[place];
    match node.role {
        Role::Member => vec![place],
        _ => node.parts.iter().flat_map(|part| members_of(structure, *part)).collect(),
    }
}

impl Table {
    /// Where the members that have values make up the whole of a stored total, one that has not begun or has stopped
    /// counts as zero.
    pub(super) fn fill_absent_members(&mut self, structure: &Structure) {
        for total in (0..structure.nodes.len()).filter(|place| structure.nodes[*place].role == Role::Total) {
            let members = members_of(structure, total);
            let columns = || members.iter().map(|member| &self.columns[*member]);
            let is_partial = |values: &Vec<f64>| values[0].is_nan() || values[self.length - 1].is_nan();
            if !columns().any(is_partial) || !columns().all(|values| moments::is_non_negative(values)) {
                continue;
            }
            let stored = &self.columns[total];
            let rounding: f64 = columns().chain([stored]).map(|values| rounding_of(values)).sum();
            let is_whole = |step: usize| {
                let sum: f64 = columns().map(|values| values[step]).filter(|value| !value.is_nan()).sum();
                (stored[step] - sum).abs() <= rounding + ARITHMETIC * sum
            };
            let is_whole: Vec<bool> = (0..self.length).map(is_whole).collect();
            for member in members {
                self.fill_absence(member, &is_whole, rounding);
            }
        }
    }

    fn fill_absence(&mut self, member: usize, is_whole: &[bool], rounding: f64) {
        let values = &mut self.columns[member];
        let Some(first) = values.iter().position(|value| !value.is_nan()) else { return };
        let end = end_of(values);
        // A member that rounding could hide is not shown to be absent.
        if values[first] > rounding {
            (0..first).filter(|step| is_whole[*step]).for_each(|step| values[step] = 0.0);
        }
        let shown = is_whole[end..].iter().take_while(|is_whole| **is_whole).count();
        if values[end - 1] > rounding && shown >= FEWEST_TO_END {
            values[end..].fill(0.0);
            self.stopped.push(member);
        }
    }
}
