//! Words for where a table's parts were found.

use super::roles::{Column, Role};
use crate::grid::Grid;

pub fn labels(grid: &Grid, all: &[Column]) -> String {
    let mut labels = all.iter().filter(|column| column.role == Role::Label).map(|column| column.index).peekable();
    if labels.peek().is_some() { format!("; labels in {}", columns(grid, labels)) } else { String::new() }
}

pub fn columns(grid: &Grid, columns: impl Iterator<Item = usize>) -> String {
    let mut columns: Vec<usize> = columns.collect();
    columns.sort_unstable();
    match columns.as_slice() {
        [one] => format!("column {}", grid.column_name(*one)),
        [first, _, _, _, .., last] => format!("columns {} to {}", grid.column_name(*first), grid.column_name(*last)),
        _ => {
            format!("columns {}", columns.iter().map(|column| grid.column_name(*column)).collect::<Vec<_>>().join(", "))
        }
    }
}
