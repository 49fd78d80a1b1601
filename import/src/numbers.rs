//! Reads each series' numbers, with the decimal mark that the series or, failing that, the sheet proves.

use crate::report::Code;
use crate::{
    cells::{
        Content,
        number::{self, Readings},
        words,
    },
    drafts::{Draft, Entry},
    error::{ImportError, Result},
    grid::{Cell, Grid},
    layout::Block,
    options::{DateOrder, Decimal},
    report::quote,
    sheet::Sheet,
};

/// Cells enough to show the decimal mark of a sheet.
const SAMPLE: usize = 100_000;

/// How many cells only one decimal mark can explain.
#[derive(Clone, Copy, Default)]
struct Votes {
    point: usize,
    comma: usize,
}

impl Votes {
    fn of(proofs: impl Iterator<Item = Decimal>) -> Self {
        proofs.fold(Self::default(), |votes, proof| match proof {
            Decimal::Point => Self { point: votes.point + 1, ..votes },
            Decimal::Comma => Self { comma: votes.comma + 1, ..votes },
        })
    }

    /// The mark with more than `times` as many proofs as the other.
    fn winner(self, times: usize) -> Option<Decimal> {
        let point = (self.point > self.comma * times).then_some(Decimal::Point);
        point.or((self.comma > self.point * times).then_some(Decimal::Comma))
    }
}

pub struct NumberReader {
    /// The mark that the whole sheet shows.
    sheet_mark: Option<Decimal>,
    /// The mark that its counts of people show. Beside a column of percentages such as `3.5`, they may have the other.
    head_count_mark: Option<Decimal>,
    /// Whether there is one column of values, so that leaving a cell out would leave little.
    is_strict: bool,
    /// Whether a title over periods that run across gives a unit without thousandths.
    has_whole_unit: bool,
}

fn readings(grid: &Grid, (row, column): (usize, usize)) -> Option<Readings> {
    match grid.cell(row, column) {
        Cell::Number(value) => Some(Readings::exactly(value)),
        Cell::Text(text) if grid.content(row, column).is_number() || text.starts_with('<') => number::read(text),
        _ => None,
    }
}

impl NumberReader {
    pub fn new<'a>(
        sheet: &Sheet,
        blocks: &[Block],
        drafts: usize,
        head_counts: impl Iterator<Item = &'a Draft>,
    ) -> Self {
        let grid = sheet.grid;
        // Totals count too: they are the likeliest to show two group marks.
        let cells = blocks
            .iter()
            .filter_map(|block| block.rows.lines.first().zip(block.rows.lines.last()).zip(block.columns.lines.first()))
            .flat_map(|((top, bottom), left)| {
                let rows = top.index..grid.height().min(bottom.index + 2);
                rows.flat_map(|row| (left.index..grid.width()).map(move |column| (row, column)))
            });
        let proofs = cells
            .filter(|&(row, column)| grid.content(row, column) == Content::Number)
            .filter_map(|place| readings(grid, place)?.proof());
        let sheet_mark = sheet.options.decimal.or_else(|| Votes::of(proofs.take(SAMPLE)).winner(9));
        let counts = head_counts.flat_map(|draft| &draft.entries).take(SAMPLE);
        let head_count_mark = Votes::of(counts.filter_map(|entry| readings(grid, entry.place())?.proof())).winner(1);
        let is_strict =
            drafts == 1 || blocks.iter().all(|block| block.periods_run_down && block.columns.lines.len() == 1);
        let has_whole_unit = match blocks {
            [block] if !block.periods_run_down => {
                let above = 0..block.rows.lines.first().map_or(0, |line| line.index.min(10));
                let mut cells = above.flat_map(|row| (0..grid.width().min(3)).map(move |column| (row, column)));
                cells.any(|(row, column)| words::has_whole_unit(&grid.text(row, column)))
            }
            _ => false,
        };
        Self { sheet_mark, head_count_mark, is_strict, has_whole_unit }
    }

    /// The draft's observations; none when it is left out.
    pub fn read(&self, sheet: &mut Sheet, draft: &Draft, counts_people: bool) -> Result<Vec<(Entry, f64)>> {
        let grid = sheet.grid;
        let cells: Vec<Option<Readings>> = draft.entries.iter().map(|entry| readings(grid, entry.place())).collect();
        let votes = Votes::of(cells.iter().flatten().filter_map(|cell| cell.proof()));
        let is_open = |cell: &Option<Readings>| cell.is_some_and(|cell| cell.plain().is_none());
        let shared_mark = self.sheet_mark.filter(|mark| !counts_people || self.suits_head_counts(*mark, &cells));
        let proven = sheet.options.decimal.or(votes.winner(1)).or(shared_mark);
        let unread = cells.iter().filter(|cell| cell.is_none()).count();
        if let Some(first) = cells.iter().position(Option::is_none).filter(|_| {
            !self.is_strict && unread > 1 && unread * 4 > cells.len() || unread == cells.len() && !self.is_strict
        }) {
            sheet.report.warn(Code::ColumnLeftOut, || {
                let cell = draft.entries[first].describe(grid);
                format!(
                    "{} was left out: {unread} of its {} cells are not numbers, such as {cell}",
                    quote(&draft.name),
                    cells.len()
                )
            });
            return Ok(Vec::new());
        }
        refuse_half_converted(grid, draft, &cells)?;
        let mark = match cells.iter().position(is_open) {
            None => Decimal::Point,
            Some(first) => {
                if sheet.options.decimal.is_none() {
                    check_lost_zeros(sheet, draft, &cells, votes, first)?;
                }
                let mark = match proven {
                    Some(mark) => mark,
                    None if votes.point > 0 => return Err(mixed(grid, draft, &cells)),
                    None => assume(sheet, draft, &cells, first, self.has_whole_unit || counts_people)?,
                };
                sheet.report.interpretation.decimal.get_or_insert(mark);
                mark
            }
        };
        let mut observations = Vec::with_capacity(cells.len());
        let mut bounds = Vec::new();
        for (entry, cell) in draft.entries.iter().zip(cells) {
            let cause = match cell.map(|cell| cell.with(mark)) {
                Some(Some(value)) => {
                    if cell.is_some_and(|cell| cell.is_bound) {
                        bounds.push((*entry, value));
                    }
                    observations.push((*entry, value));
                    continue;
                }
                Some(None) if mark == Decimal::Point => "is not a number with a decimal point, as the others are",
                Some(None) => "is not a number with a decimal comma, as the others are",
                None => "is not a number",
            };
            let contradicts_option = cell.is_some() && sheet.options.decimal.is_some();
            if self.is_strict || contradicts_option {
                let way_out = if contradicts_option {
                    "check the option decimal"
                } else {
                    "correct it, or empty it if the value is missing"
                };
                return Err(ImportError::UnreadableCell(format!("{} {cause}; {way_out}", entry.describe(grid))));
            }
            sheet.report.warn(Code::UnreadableCell, || {
                format!("{} {cause}, so {} has no value there", entry.describe(grid), quote(&draft.name))
            });
        }
        warn_of_bounds(sheet, draft, &bounds);
        if counts_people {
            warn_of_thousandths(sheet, draft, &observations);
        }
        Ok(observations)
    }

    /// Whether a mark leaves counts of people whole, or other counts show that they are fractions of a thousand.
    fn suits_head_counts(&self, mark: Decimal, cells: &[Option<Readings>]) -> bool {
        let mut values = cells.iter().flatten().filter_map(|cell| cell.with(mark));
        self.head_count_mark == Some(mark) || values.all(|value| value.fract() == 0.0)
    }
}

fn warn_of_bounds(sheet: &mut Sheet, draft: &Draft, bounds: &[(Entry, f64)]) {
    let Some((entry, value)) = bounds.first() else { return };
    sheet.report.warn(Code::BoundHalved, || {
        format!(
            "{} gives only an upper bound in {} of its cells; half of it was stored, such as {value} for {}",
            quote(&draft.name),
            bounds.len(),
            entry.describe(sheet.grid)
        )
    });
}

/// A spreadsheet that took `87.534` people for a fraction has saved a number, and dropped the zero of `12.340`.
fn warn_of_thousandths(sheet: &mut Sheet, draft: &Draft, observations: &[(Entry, f64)]) {
    let has_decimals = |value: f64, scale: f64| ((value * scale).round() - value * scale).abs() > 1e-6;
    let is_like_thousands =
        |value: f64| (1.0..1000.0).contains(&value) && has_decimals(value, 100.0) && !has_decimals(value, 1000.0);
    let mut doubtful = observations.iter().filter(|(_, value)| is_like_thousands(*value));
    let Some((entry, _)) = doubtful.next() else { return };
    let is_settled = sheet.options.decimal.is_some() || has_own_headings(sheet);
    if !is_settled && (doubtful.count() + 1) * 2 > observations.len() {
        let cell = entry.describe(sheet.grid);
        sheet.report.warn(Code::DecimalAssumed, || {
            format!(
                "{cell} was read as a fraction, though {} counts people; unless it is in thousands, a spreadsheet has \
                 taken a thousands mark for a decimal mark: import the original download",
                quote(&draft.name)
            )
        });
    }
}

/// Settles cells like `87.534` on evidence short of proof, and says so; else refuses.
fn assume(
    sheet: &mut Sheet,
    draft: &Draft,
    cells: &[Option<Readings>],
    first: usize,
    has_whole_unit: bool,
) -> Result<Decimal> {
    let entry = draft.entries[first];
    let (point, comma) = cells[first].and_then(|cell| cell.point.zip(cell.comma)).unwrap_or_default();
    let by_unit = cells.iter().flatten().find_map(|cell| cell.likely).map(|mark| (mark, "its unit"));
    let by_size = || thousands_by_size(cells).map(|mark| (mark, "the size of the numbers around it"));
    let by_form =
        || is_own_output(sheet, draft).then_some((Decimal::Point, "the file having the form of this service's CSV"));
    let as_thousands = if point.abs() > comma.abs() { Decimal::Point } else { Decimal::Comma };
    let by_heading = (has_whole_unit || words::has_whole_unit(&draft.name))
        .then_some((as_thousands, "a heading that allows no fractions"));
    // No spreadsheet writes decimal commas together with both of these.
    let found = &sheet.report.interpretation;
    let is_american = found.delimiter.as_deref() == Some(",") && found.date_order == Some(DateOrder::Mdy);
    let by_locale = (is_american && as_thousands == Decimal::Point)
        .then_some((Decimal::Point, "the month-first dates and the commas between cells"));
    let cell = entry.describe(sheet.grid);
    let Some((mark, reason)) = by_form().or(by_unit).or_else(by_size).or(by_heading).or(by_locale) else {
        return Err(ImportError::AmbiguousNumber(format!(
            "{cell} may be {point} or {comma}, and no other number settles it; set decimal=point for the first or \
             decimal=comma for the second"
        )));
    };
    let value = if mark == Decimal::Point { point } else { comma };
    sheet.report.warn(Code::DecimalAssumed, || {
        format!("{cell} was read as {value}, going by {reason}; set decimal if that is wrong")
    });
    Ok(mark)
}

/// A spreadsheet that takes `12.340` for a fraction saves it as `12.34`, which then seems to prove a decimal point.
/// Mostly three decimals, beside `1.013.100` or `987`, give that away.
fn check_lost_zeros(
    sheet: &mut Sheet,
    draft: &Draft,
    cells: &[Option<Readings>],
    votes: Votes,
    first: usize,
) -> Result<()> {
    let is_open = |cell: &&Readings| cell.plain().is_none() && cell.proof().is_none();
    if votes.point <= votes.comma
        || cells.iter().flatten().filter(is_open).count() < votes.point
        || has_own_headings(sheet)
    {
        return Ok(());
    }
    if votes.comma > 0 {
        return Err(mixed(sheet.grid, draft, cells));
    }
    let is_small = cells.iter().flatten().all(|cell| cell.point.is_some_and(|value| value.abs() < 1000.0));
    if is_small && thousands_by_size(cells) == Some(Decimal::Comma) {
        let cell = draft.entries[first].describe(sheet.grid);
        sheet.report.warn(Code::DecimalAssumed, || {
            format!(
                "{cell} was read with a decimal point, but the whole numbers of {} are far larger; if the points group \
                 thousands, a spreadsheet has dropped zeros (12.340 to 12.34): import the original download",
                quote(&draft.name)
            )
        });
    }
    Ok(())
}

/// The same mistake in a workbook: `998.345` became a number cell with a fraction, while `1.013.100` stayed text.
fn refuse_half_converted(grid: &Grid, draft: &Draft, cells: &[Option<Readings>]) -> Result<()> {
    let cell = |entry: &Entry| grid.cell(entry.place().0, entry.place().1);
    let is_fraction = |entry: &&Entry| matches!(cell(entry), Cell::Number(value) if value.fract() != 0.0 && (1.0..1000.0).contains(&value.abs()));
    let is_millions = |(entry, readings): &(&Entry, &Option<Readings>)| {
        let has_two_marks = |text: &str| text.matches('.').count() > 1 || text.matches(',').count() > 1;
        readings.is_some() && matches!(cell(entry), Cell::Text(text) if has_two_marks(text))
    };
    let Some(small) = draft.entries.iter().find(is_fraction) else { return Ok(()) };
    let Some((large, _)) = draft.entries.iter().zip(cells).find(is_millions) else { return Ok(()) };
    Err(ImportError::AmbiguousNumber(format!(
        "{} is stored as a fraction, but {} is in the millions, so a spreadsheet may have taken a thousands mark for a \
         decimal mark; import the original download, or write the numbers of one series in one way",
        small.describe(grid),
        large.describe(grid)
    )))
}

/// In `950, 1.020, 987` the mark groups thousands: as a decimal mark it would make the series leap a thousandfold.
fn thousands_by_size(cells: &[Option<Readings>]) -> Option<Decimal> {
    let median = |mut sizes: Vec<f64>| {
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() / 2).copied()
    };
    let open: Vec<(f64, f64)> = cells
        .iter()
        .flatten()
        .filter(|cell| cell.plain().is_none())
        .filter_map(|cell| cell.point.zip(cell.comma))
        .collect();
    let plain = median(cells.iter().flatten().filter_map(|cell| cell.plain()).map(f64::abs).collect())?;
    let small = median(open.iter().map(|(point, comma)| point.abs().min(comma.abs())).collect())?;
    let grouped_by =
        |(point, comma): &(f64, f64)| if point.abs() > comma.abs() { Decimal::Point } else { Decimal::Comma };
    let mark = grouped_by(&open[0]);
    (plain >= small * 50.0 && open.iter().all(|cell| grouped_by(cell) == mark)).then_some(mark)
}

/// Our own CSV has fixed headings and ids for labels, and neither groups digits nor pads a fraction with zeros.
fn is_own_output(sheet: &Sheet, draft: &Draft) -> bool {
    let grid = sheet.grid;
    let is_bare = |entry: &Entry| {
        let (row, column) = entry.place();
        let text = grid.text(row, column);
        let is_padded = text.contains('.') && text.ends_with('0') && !text.ends_with(".0");
        !is_padded && !text.contains(',') && !grid.text(row, 0).contains(' ')
    };
    has_own_headings(sheet) && draft.entries.iter().all(is_bare)
}

pub fn has_own_headings(sheet: &Sheet) -> bool {
    let grid = sheet.grid;
    sheet.report.interpretation.delimiter.as_deref() == Some(",")
        && grid.width() >= 3
        && (grid.text(0, 0) == "series" && grid.text(0, 1) == "period")
        && ["value", "point", "actual"].contains(&&*grid.text(0, 2))
}

fn mixed(grid: &Grid, draft: &Draft, cells: &[Option<Readings>]) -> ImportError {
    let example = |mark| {
        let place = cells.iter().position(|cell| cell.and_then(Readings::proof) == Some(mark));
        draft.entries[place.unwrap_or(0)].describe(grid)
    };
    ImportError::AmbiguousNumber(format!(
        "{} has a decimal point and {} a decimal comma; write the numbers of one series in one way",
        example(Decimal::Point),
        example(Decimal::Comma)
    ))
}
