//! CSV that a spreadsheet shows as it is and that imports back to the same values.

use std::{
    fmt::Write as _,
    io::{self, Write},
};

use crate::{forecast::Interval, series::Period};

/// CSV being written, a row at a time. Each cell is followed by a comma until its row ends.
pub struct Table<W> {
    row: String,
    out: W,
}

impl<W: Write> Table<W> {
    pub fn new(out: W) -> Self {
        Self { row: String::new(), out }
    }

    pub fn text(&mut self, text: &str) {
        // A spreadsheet would run these as formulas; a leading apostrophe makes them text.
        let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
        let _ = if text.contains([',', ';', '"', '\t', '\r', '\n']) {
            write!(self.row, "\"{guard}{}\",", text.replace('"', "\"\""))
        } else {
            write!(self.row, "{guard}{text},")
        };
    }

    pub fn number(&mut self, number: Option<f64>) {
        if let Some(number) = number.filter(|number| number.is_finite()) {
            let start = self.row.len();
            let _ = write!(self.row, "{number}");
            // 87.534 is 87534 in much of the world; 87.5340 is not.
            if self.row[start..].split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
                self.row.push('0');
            }
        }
        self.row.push(',');
    }

    /// The lower and upper bound at each level.
    pub fn bounds(&mut self, levels: &[f64], intervals: &[Interval]) {
        super::bounds(levels, intervals).for_each(|bound| self.number(bound));
    }

    pub fn row_start(&mut self, series: &str, period: Period) {
        self.text(series);
        let _ = write!(self.row, "{period},");
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        self.row.pop();
        self.row.push('\n');
        self.out.write_all(self.row.as_bytes())?;
        self.row.clear();
        Ok(())
    }

    pub fn header<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> io::Result<()> {
        names.into_iter().for_each(|name| self.text(name));
        self.end_row()
    }
}

pub fn bound_names(levels: &[f64]) -> Vec<String> {
    levels.iter().flat_map(|level| [format!("lower_{level}"), format!("upper_{level}")]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_text_and_numbers_stay_unambiguous() {
        let mut table = Table::new(Vec::new());
        table.header(["=1+1", "@a,\"b\"", "plain"]).unwrap();
        [Some(87.534), Some(-2.0), None, Some(f64::NAN), Some(6e-5)]
            .into_iter()
            .for_each(|number| table.number(number));
        table.end_row().unwrap();
        assert_eq!(String::from_utf8(table.out).unwrap(), "'=1+1,\"'@a,\"\"b\"\"\",plain\n87.5340,-2,,,0.00006\n");
    }
}
