//! How messages write series and numbers.

use crate::store::Metadata;

/// A series' name if it has one. The alert's `series` has the id.
pub fn name<'a>(id: &'a str, metadata: &'a Metadata) -> &'a str {
    metadata.name.as_deref().filter(|name| !name.trim().is_empty()).unwrap_or(id)
}

/// With commas between the thousands.
pub fn number(value: f64) -> String {
    let mut text = value.to_string();
    let first_digit = usize::from(text.starts_with('-'));
    let mut place = text.find('.').unwrap_or(text.len());
    while place > first_digit + 3 {
        place -= 3;
        text.insert(place, ',');
    }
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn thousands_are_separated_before_the_point_alone() {
        let written = [999.0, -123.0, -1234.5, 1_234_567.0, 0.000_123_4].map(super::number);
        assert_eq!(written, ["999", "-123", "-1,234.5", "1,234,567", "0.0001234"]);
    }
}
