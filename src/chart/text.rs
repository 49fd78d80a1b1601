//! Fitting labels into their room without measuring a font.

/// An upper estimate, in pixels, for a wide sans-serif face.
pub fn width(text: &str, size: f64) -> f64 {
    let ems = |character: char| match character {
        ' ' | ',' | '.' | '·' | 'i' | 'j' | 'l' | 'I' => 0.32,
        'f' | 'r' | 't' | '(' | ')' | '-' => 0.4,
        'm' | 'w' | 'M' | 'W' | '%' | '…' | '\u{1100}'..='\u{11ff}' | '\u{2e80}'.. => 1.0,
        'A'..='Z' => 0.72,
        _ => 0.62,
    };
    size * text.chars().map(ems).sum::<f64>()
}

/// On one line, and without the characters that XML forbids even when escaped.
pub fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'), " ")
}

/// Printable, and cut with an ellipsis if it is wider than `room`.
pub fn fitted(text: &str, size: f64, room: f64) -> String {
    let mut text = printable(text);
    if width(&text, size) > room {
        while width(&text, size) + size > room && text.pop().is_some() {}
        text = format!("{}…", text.trim_end());
    }
    text
}

/// Broken between words into at most two lines.
pub fn wrapped(text: &str, size: f64, room: f64) -> Vec<String> {
    let space = text.rmatch_indices(' ').map(|(index, _)| index).find(|index| width(&text[..*index], size) <= room);
    match space.filter(|_| width(text, size) > room) {
        Some(index) => vec![fitted(&text[..index], size, room), fitted(&text[index + 1..], size, room)],
        None => vec![fitted(text, size, room)],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_text_is_wrapped_and_then_cut() {
        assert_eq!(wrapped("Bali", 10.0, 60.0), ["Bali"]);
        assert_eq!(wrapped("Ngurah Rai international airport", 10.0, 60.0), ["Ngurah Rai", "internatio…"]);
        assert_eq!(fitted("a\u{1}b\n", 10.0, 60.0), "a b ");
    }
}
