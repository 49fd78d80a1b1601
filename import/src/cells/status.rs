//! Words that say how final a period's figures are: "2024-09 Preliminary", "Des 2024 (angka sementara)".

#[rustfmt::skip]
const STATUSES: &[&str] = &[
    "actual", "actuals", "advance", "est", "estimate", "estimated", "estimates", "final", "flash", "interim", "prel",
    "prelim", "preliminary", "prov", "provisional", "rev", "revised", "temporary", "unaudited", "diperbaiki",
    "estimasi", "perbaikan", "perkiraan", "realisasi", "revisi", "sementara", "tetap", "速報", "速報値", "確報", "確報値",
    "確定", "確定値", "暫定", "暫定値", "推計", "推計値", "初步", "잠정", "잠정치", "확정", "확정치",
];

/// Words that belong to a status beside them, and are none alone.
const QUALIFIERS: &[&str] = &["angka", "as", "available", "data", "figure", "figures", "sangat", "very"];

fn is_in(list: &[&str], word: &str) -> bool {
    list.iter().any(|known| known.eq_ignore_ascii_case(word))
}

/// Runs of letters. The sign for "year", "month" or "day" ends a period, so a status may follow it without a space.
fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    let is_gap = |letter: char| !letter.is_alphabetic() || matches!(letter, '年' | '月' | '日' | '년' | '월' | '일');
    text.split(is_gap).filter(|word| !word.is_empty())
}

pub fn is_mentioned(text: &str) -> bool {
    words(text).any(|word| is_in(STATUSES, word))
}

/// Whether the status is one that sets what happened off from what was planned, rather than from earlier counts.
pub fn marks_outcome(text: &str) -> bool {
    words(text).any(|word| is_in(&["actual", "actuals", "realisasi"], word))
}

/// Whether the text is a status and nothing else.
pub fn is_status(text: &str) -> bool {
    without(text).is_some_and(str::is_empty)
}

/// The text without the status that it begins or ends with; `None` if it has none.
pub fn without(text: &str) -> Option<&str> {
    // "* 2019 provisional" and "2019: provisional" are footnotes about a period.
    if !is_mentioned(text) || text.starts_with('*') || text.find(':') == Some("2019".len()) {
        return None;
    }
    let is_gap = |letter| " -–,.:_/*()[]".contains(letter);
    let belongs = |word: &&str| is_in(STATUSES, word) || is_in(QUALIFIERS, word);
    let mut rest = text.trim_matches(is_gap);
    while let Some(before) = words(rest).next_back().filter(belongs).and_then(|word| rest.strip_suffix(word)) {
        rest = before.trim_end_matches(is_gap);
    }
    while let Some(after) = words(rest).next().filter(belongs).and_then(|word| rest.strip_prefix(word)) {
        rest = after.trim_start_matches(is_gap);
    }
    (!is_mentioned(rest)).then_some(rest)
}
