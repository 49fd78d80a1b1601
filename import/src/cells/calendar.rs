//! The names of months, quarters and parts of dates in each language: from the Unicode CLDR, and a few that it lacks.

use std::{collections::HashMap, sync::LazyLock};

use unicode_normalization::UnicodeNormalization;

/// Each line has a language, a kind of word, and the words. `|` parts the names of one month or ordinal.
const CLDR: &str = include_str!("../../cldr/calendar.txt");

/// In the same form. English and Indonesian names are read wherever they stand, so they are all `plain`.
const OWN: &str = "\
en plain january|jan february|febuary|feb|febr march|mar april|apr may june|jun july|jul august|aug september|sep|sept \
    october|oct november|nov december|dec
id plain januari februari|pebruari|febuari|peb maret|mrt april mei juni juli agustus|agt|ags|agu|agust|agus|agst \
    september oktober|okt nopember|nop desember|des
en quarter q qtr quarter
id quarter triwulan triw trw tw kuartal kwartal
en ordinals first second third fourth
id ordinals pertama kedua ketiga keempat
es ordinals primer|primero segundo tercer|tercero cuarto
pt ordinals primeiro segundo terceiro quarto
fr ordinals premier deuxième troisième quatrième
it ordinals primo secondo terzo quarto
en ending year yr st nd rd th of x y p r e f
id ending tahun thn bulan bln ke
es ending de del o do to
fr ending ème
ru ending г года
th ending พศ ที่";

/// A shorter name may be another word too: "Mayo", "Mars", "Out".
const LETTERS_OF_A_SURE_NAME: usize = 5;

/// What a heading says about the periods beneath it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeRole {
    Year,
    Quarter,
    Month,
    /// A day of the month, or a whole date.
    Day,
    Period,
}

/// What a word means inside a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Word {
    Month(Month),
    /// The word before a month's number: "tháng 1".
    MonthMark,
    QuarterMark,
    /// "First" to "fourth".
    Ordinal(i8),
    /// It leaves the period as it is: "Año 2016", "1st", "2016 p".
    Filler,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Month {
    pub number: i8,
    /// Whether the word is a month without other signs of its language.
    pub is_sure: bool,
    languages: Languages,
}

/// One bit for each language.
type Languages = u64;

#[derive(Default)]
struct Dictionary {
    words: HashMap<String, Word>,
    /// With their accents, because "ar" and "nam" are no years.
    headings: HashMap<String, (TimeRole, Languages)>,
}

static DICTIONARY: LazyLock<Dictionary> = LazyLock::new(|| {
    let mut dictionary = Dictionary::default();
    let mut languages = HashMap::new();
    for line in OWN.lines().chain(CLDR.lines()).filter(|line| !line.starts_with('#')) {
        let [language, kind, ref entries @ ..] = line.split_whitespace().collect::<Vec<_>>()[..] else { continue };
        let next_bit: Languages = 1 << languages.len();
        let language = *languages.entry(language).or_insert(next_bit);
        for (place, entry) in entries.iter().enumerate() {
            entry.split('|').for_each(|word| dictionary.add(language, kind, place, word));
        }
    }
    dictionary
});

impl Dictionary {
    /// `place` is that of the word on its line.
    fn add(&mut self, language: Languages, kind: &str, place: usize, word: &str) {
        let number = place as i8 + 1;
        let month = |is_sure| Word::Month(Month { number, is_sure, languages: language });
        let meaning = match kind {
            "plain" => month(true),
            "months" => month(word.chars().count() >= LETTERS_OF_A_SURE_NAME),
            "short" => month(false),
            "numbered" => Word::MonthMark,
            "quarter" => Word::QuarterMark,
            "ordinals" => Word::Ordinal(number),
            "fields" => return self.add_heading(language, place, word),
            _ => Word::Filler,
        };
        if let (Word::Month(known), Word::Month(new)) = (self.words.entry(fold(word)).or_insert(meaning), meaning) {
            known.is_sure |= new.is_sure;
            known.languages |= language;
        }
    }

    fn add_heading(&mut self, language: Languages, place: usize, word: &str) {
        let role = [TimeRole::Year, TimeRole::Quarter, TimeRole::Month, TimeRole::Day, TimeRole::Period][place];
        let unaccented = (word.chars().count() >= LETTERS_OF_A_SURE_NAME).then(|| fold(word));
        for spelling in unaccented.into_iter().chain([word.to_owned()]) {
            self.headings.entry(spelling).or_insert((role, 0)).1 |= language;
        }
        if role == TimeRole::Year {
            self.words.entry(fold(word)).or_insert(Word::Filler);
        }
    }
}

/// Lower case, without the accents and marks of abbreviation that tables write or leave out as they please.
fn fold(word: &str) -> String {
    if word.is_ascii() {
        return word.to_ascii_lowercase().replace('.', "");
    }
    let is_kept = |letter: &char| !('\u{300}'..='\u{36f}').contains(letter) && !['.', '׳'].contains(letter);
    word.to_lowercase().replace('ı', "i").nfd().filter(is_kept).collect()
}

/// Whether a character belongs to a word. Thai tone marks and the Hebrew sign of abbreviation are not alphabetic.
pub fn is_letter(letter: char) -> bool {
    letter.is_alphabetic() || is_thai(letter) || letter == '׳'
}

pub fn is_thai(letter: char) -> bool {
    ('\u{e01}'..='\u{e4e}').contains(&letter) && letter != '฿'
}

pub fn word(word: &str) -> Option<Word> {
    DICTIONARY.words.get(&fold(word)).copied()
}

/// The month that a word may name.
pub fn possible_month(text: &str) -> Option<Month> {
    if let Word::Month(month) = word(text)? { Some(month) } else { None }
}

/// The month that a word names whatever stands around it.
pub fn month(word: &str) -> Option<i8> {
    possible_month(word).filter(|month| month.is_sure).map(|month| month.number)
}

/// The months that the words of a text surely name.
pub fn months_in(text: &str) -> impl Iterator<Item = i8> {
    text.split(|letter| !is_letter(letter)).filter_map(month)
}

/// `word` is in lower case.
pub fn heading_role(word: &str) -> Option<TimeRole> {
    DICTIONARY.headings.get(word).map(|(role, _)| *role)
}

/// The signs of each language in the cells of one sheet.
pub struct Signs {
    /// For each month, the languages in which a cell names it.
    months: [Languages; 12],
    /// The languages in which a cell says "month".
    headings: Languages,
}

impl Signs {
    pub fn of<'a>(months: impl Iterator<Item = Month>, texts: impl Iterator<Item = &'a str>) -> Self {
        let mut signs = Self { months: [0; 12], headings: 0 };
        for month in months {
            signs.months[month.number as usize - 1] |= month.languages;
        }
        for text in texts {
            if let Some((TimeRole::Month, languages)) = DICTIONARY.headings.get(&text.to_lowercase()) {
                signs.headings |= languages;
            }
        }
        signs
    }

    /// Whether the sheet has the month's language in a heading, in two months that follow each other, or in four.
    pub fn confirm(&self, month: Month) -> bool {
        let shown = self.months.map(|languages| languages & month.languages);
        let has_neighbours = (0..12).any(|place| shown[place] & shown[(place + 1) % 12] != 0);
        let count = shown.iter().filter(|languages| **languages != 0).count();
        self.headings & month.languages != 0 || has_neighbours || count >= 4
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_of_every_language_gives_its_own_month() {
        let mut names = 0;
        for line in CLDR.lines().filter(|line| line.contains(" months ") || line.contains(" short ")) {
            for (number, entry) in (1..).zip(line.split(' ').skip(2)) {
                for name in entry.split('|') {
                    assert_eq!(possible_month(&name.to_uppercase()).map(|month| month.number), Some(number), "{name}");
                    names += 1;
                }
            }
        }
        assert!(names > 500);
    }
}
