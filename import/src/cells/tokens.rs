//! Splits a cell into the numbers and words of which periods are made.

use super::{
    buddhist,
    calendar::{self, Word},
    words,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Token {
    /// A value and its count of digits.
    Number(i16, usize),
    Month(i8),
    /// A Roman numeral, or an ordinal in words.
    Roman(i8),
    QuarterMark,
    MonthMark,
    WeekMark,
}

/// `None` if the text has anything else.
pub fn tokens(text: &str) -> Option<Vec<Token>> {
    let is_gap = |letter: char| " -–/.,:_'’*()†¹²³⁴⁾°ª".contains(letter);
    let mut tokens = Vec::new();
    let mut rest = text.trim_start_matches(is_gap);
    while !rest.is_empty() {
        let (word, after) = rest.split_at(first_word_length(rest)?);
        rest = after.trim_start_matches(is_gap);
        let token = match calendar_word(word, text) {
            Some(Word::Filler) => continue,
            Some(Word::Month(month)) => Token::Month(month.number),
            Some(Word::MonthMark) => Token::MonthMark,
            Some(Word::QuarterMark) => Token::QuarterMark,
            Some(Word::Ordinal(number)) => Token::Roman(number),
            None if word.eq_ignore_ascii_case("w") => Token::WeekMark,
            None if word.len() > 4 => return None,
            None => match word.parse() {
                Ok(number) => Token::Number(number, word.len()),
                Err(_) => Token::Roman(words::roman(word)?),
            },
        };
        // "Januari/January" names one month.
        if !(matches!(token, Token::Month(_)) && tokens.last() == Some(&token)) {
            tokens.push(token);
        }
    }
    convert_buddhist_years(&mut tokens, text);
    Some(tokens)
}

/// Of the digits or the letters at the start. Thai abbreviations have full stops inside: "ม.ค."
fn first_word_length(text: &str) -> Option<usize> {
    let first = text.chars().next()?;
    let belongs = |letter: char| match first {
        '0'..='9' => letter.is_ascii_digit(),
        _ if calendar::is_thai(first) => calendar::is_thai(letter) || letter == '.',
        _ => calendar::is_letter(letter),
    };
    Some(text.find(|letter| !belongs(letter)).unwrap_or(text.len())).filter(|length| *length > 0)
}

/// What a word of the cell `text` means.
fn calendar_word(word: &str, text: &str) -> Option<Word> {
    let is_digit = |letter: char| letter.is_ascii_digit();
    match word {
        _ if word.starts_with(is_digit) => None,
        "m" | "M" => Some(Word::MonthMark),
        "t" | "T" => Some(Word::QuarterMark),
        // Only beside a year: "K1" is as often a code.
        "k" | "K" => (text.len() > 5).then_some(Word::QuarterMark),
        _ => calendar::word(word).or_else(|| words::is_weekday(word).then_some(Word::Filler)),
    }
}

/// A bare number such as 2562 stays, since only its sheet can tell it from a value.
fn convert_buddhist_years(tokens: &mut [Token], text: &str) {
    if let [.., Token::Month(_), year] = tokens
        && let Token::Number(digits @ 32.., 2) = *year
        && text.contains(calendar::is_thai)
    {
        *year = Token::Number(buddhist::from_two_digits(digits), 4);
    }
    let is_bare = tokens.len() == 1 && text.is_ascii();
    for token in tokens {
        if let Token::Number(year, 4) = token
            && buddhist::is_year((*year).into())
            && !is_bare
            && text.parse::<f64>().is_err()
        {
            *year = buddhist::to_common(*year);
        }
    }
}
