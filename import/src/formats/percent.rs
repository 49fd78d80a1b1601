//! A workbook stores 0.035 for a cell that shows 3.5%. It is read as shown, like the same sheet saved as CSV.

/// Excel allows no longer format.
const LONGEST_FORMAT: usize = 255;

/// Whether a number format multiplies by 100. A sign that is quoted, escaped or used for padding does not.
pub fn is_format(code: &str) -> bool {
    let mut letters = code.chars().take(LONGEST_FORMAT);
    let mut is_quoted = false;
    while let Some(letter) = letters.next() {
        match letter {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '\\' | '_' | '*' => _ = letters.next(),
            '%' => return true,
            _ => {}
        }
    }
    code == "Percent"
}

/// Moves the decimal point, since multiplying would give 7.000000000000001 for 0.07.
pub fn shown(stored: f64) -> f64 {
    format!("{stored}e2").parse().unwrap_or(stored)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_sign_scales() {
        assert!(is_format("0.0%") && is_format("\"up \"0%;(0%)"));
        assert!(!is_format("0.0\"%\"") && !is_format("0.0\\%") && !is_format("0_%") && !is_format("General"));
    }
}
