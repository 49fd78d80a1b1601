//! Tables of years whose headings say that the figures are for a part of each year: "May month", "January to May".

use super::block::{Axis, Block};
use crate::{
    cells::{
        calendar::{self, TimeRole},
        time::{self, Stamp, Written},
        words,
    },
    layout::labels::SEPARATOR,
    report::{Code, quote},
    sheet::Sheet,
};

/// The words before a month that make it the subject of a title: "Visitors in May".
const IN_MONTH: [&str; 7] = ["in", "for", "during", "en", "em", "im", "pada"];
/// The words that make it the end of a longer stretch: "Year ended May".
const UP_TO: [&str; 12] =
    ["ended", "ending", "to", "through", "until", "ytd", "cumulative", "sampai", "hingga", "hasta", "até", "bis"];

/// What a heading says of the part of each year that its figures cover.
enum Cover {
    /// One month or quarter.
    Part(Stamp),
    /// Some other stretch than a calendar year.
    Stretch,
}

pub fn settle(sheet: &mut Sheet, block: &mut Block) {
    let stamps = || block.rows.lines.iter().chain(&block.columns.lines).map(|line| line.stamp);
    if stamps().any(|stamp| stamp.divides_year() || stamp.fiscal) {
        return;
    }
    // A column's own heading goes before the table's.
    if settle_by_labels(sheet, &mut block.columns) {
        return;
    }
    let said = block.above.lines().find_map(|line| Some((line, cover(line)?)));
    if let Some((heading, cover)) = said {
        warn(sheet, heading, &cover);
        if let Cover::Part(part) = cover {
            block.columns.lines.iter_mut().for_each(|line| line.stamp = line.stamp.or(part));
        }
    }
}

/// Tells whether any label spoke of a part of the year.
fn settle_by_labels(sheet: &mut Sheet, columns: &mut Axis) -> bool {
    let covers: Vec<Option<Cover>> =
        columns.labels.iter().map(|label| label.split(SEPARATOR).find_map(cover)).collect();
    for (label, cover) in columns.labels.iter().zip(&covers) {
        cover.iter().for_each(|cover| warn(sheet, label, cover));
    }
    for line in &mut columns.lines {
        if let Some(Cover::Part(part)) = covers[line.label] {
            line.stamp = line.stamp.or(part);
        }
    }
    covers.iter().any(Option::is_some)
}

fn cover(heading: &str) -> Option<Cover> {
    if let Some(Written::Clear(part @ Stamp { year: None, .. })) = time::read(heading) {
        // "Out" and "T1" are periods only among others of their kind.
        let is_sure = heading.len() > 2 && time::bare_month(heading).is_none_or(|month| month.is_sure);
        return is_sure.then_some(Cover::Part(part));
    }
    let words = words::words(heading);
    let has_month_word = words.iter().any(|word| words::time_role(word) == Some(TimeRole::Month));
    let month_of = |word| calendar::possible_month(word).filter(|month| month.is_sure || has_month_word);
    let months: Vec<(usize, i8)> =
        words.iter().enumerate().filter_map(|(place, word)| Some((place, month_of(word)?.number))).collect();
    let (place, month) = match months[..] {
        [only] => only,
        [(first, 1), (last, 1..12)] if last - first <= 3 => return Some(Cover::Stretch),
        _ => return None,
    };
    let before = &words[place.saturating_sub(2)..place];
    let after = words.get(place + 1);
    if before.iter().any(|word| UP_TO.contains(&word.as_str())) {
        return (month < 12).then_some(Cover::Stretch);
    }
    // "in May 2021" and "5 May" date the publication.
    let has_number = |word: &String| word.starts_with(|first: char| first.is_ascii_digit());
    let is_date =
        before.last().is_some_and(has_number) || after.is_some_and(has_number) && time::years_in(heading).len() < 2;
    if month % 3 == 0 && after.is_some_and(|word| words::time_role(word) == Some(TimeRole::Quarter)) {
        return Some(Cover::Part(Stamp { quarter: Some(month / 3), ..Stamp::NONE }));
    }
    let says_month = before.iter().chain(after).any(|word| words::time_role(word) == Some(TimeRole::Month));
    let is_subject = says_month || before.last().is_some_and(|word| IN_MONTH.contains(&word.as_str()));
    (is_subject && !is_date).then_some(Cover::Part(Stamp { month: Some(month), ..Stamp::NONE }))
}

fn warn(sheet: &mut Sheet, heading: &str, cover: &Cover) {
    sheet.report.warn(Code::PeriodAssumed, || match cover {
        Cover::Part(part) => format!(
            "going by {}, the figures are for one {} of each year, and were stored so; remove the heading if they are \
             for whole years",
            quote(heading),
            if part.month.is_some() { "month" } else { "quarter" }
        ),
        Cover::Stretch => format!(
            "going by {}, the figures are not for calendar years; each was stored under the year that the table gives",
            quote(heading)
        ),
    });
}
