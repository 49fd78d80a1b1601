//! Makes series of a sheet's tables: names them, marks those asked for, and reads their values.

use std::{collections::BTreeSet, rc::Rc};

use ramal_engine::series::Series;

use crate::{
    caption,
    drafts::{self, Draft},
    error::{ImportError, Result},
    layout::Block,
    limits,
    measure::{self, Measure},
    naming::{self, Identity},
    numbers::NumberReader,
    report::{Code, Report, quote_some},
    sheet::Sheet,
    sums::{self, Candidate},
    timeline::Timeline,
    zero_totals,
};

/// A series that has been read.
pub struct Found {
    pub identity: Identity,
    pub measure: Measure,
    pub series: Series,
    /// The others are read only for what they show of sums and kinds.
    pub is_taken: bool,
    pub labels: Labels,
}

/// The cells that a series' name is joined from.
pub struct Labels {
    /// Of the table's columns of labels.
    pub headings: Rc<[String]>,
    /// Its cell in each of those.
    pub parts: Vec<String>,
    /// The heading over its values.
    pub column: String,
}

impl Found {
    pub fn candidate(&self) -> Candidate<'_> {
        Candidate { name: self.identity.label(), measure: self.measure, series: &self.series }
    }
}

#[derive(Default)]
pub struct Collected {
    pub found: Vec<Found>,
    /// Of every series, with values or without.
    pub names: Vec<String>,
    /// The entries of `only` that name none of them.
    pub unknown: Vec<String>,
}

pub fn series(sheet: &mut Sheet, blocks: &[Block]) -> Result<Collected> {
    let drafts = drafts::gather(sheet, blocks)?;
    if drafts.is_empty() {
        return Ok(Collected::default());
    }
    let captions = caption::of_blocks(sheet, blocks);
    let measures = measure::of_drafts(sheet, &drafts, &captions);
    let identities = naming::identify(sheet, &drafts, &measures, &captions);
    let (is_taken, unknown) = naming::select(&identities, &sheet.options.only);
    let (taken, others): (Vec<usize>, Vec<usize>) = (0..drafts.len()).partition(|&place| is_taken[place]);
    let head_counts = drafts.iter().zip(&measures).filter(|(_, measure)| measure.counts_people());
    let mut reader = Reader {
        drafts: &drafts,
        measures: &measures,
        numbers: NumberReader::new(sheet, blocks, taken.len(), head_counts.map(|(draft, _)| draft)),
        timeline: Timeline::new(blocks),
        periods: 0,
    };
    let mut read = Vec::new();
    for &place in &taken {
        read.extend(reader.read(sheet, place)?);
    }
    read.extend(reader.read_quietly(sheet, &others));
    read.sort_by_key(|(place, _)| *place);
    if read.iter().any(|(_, series)| series.values().contains(&0.0)) {
        read = reader.drop_zero_totals(sheet, read, &is_taken);
    }
    warn_of_empty(sheet, taken.iter().map(|&place| &drafts[place]));
    sheet.report.interpretation.layout = match blocks {
        [only] => only.description.clone(),
        _ => format!("{} tables; the first has {}", blocks.len(), blocks[0].description),
    };

    let headings: Vec<Rc<[String]>> = blocks.iter().map(|block| block.rows.headings.as_slice().into()).collect();
    let found = |(place, series): (usize, Series)| {
        let Draft { block, labels: (row, column), .. } = drafts[place];
        let labels = Labels {
            headings: headings[block].clone(),
            parts: blocks[block].rows.parts.get(row).cloned().unwrap_or_default(),
            column: blocks[block].columns.labels[column].clone(),
        };
        Found {
            identity: identities[place].clone(),
            measure: measures[place],
            series,
            is_taken: is_taken[place],
            labels,
        }
    };
    let found = read.into_iter().map(found).collect();
    Ok(Collected { found, names: identities.into_iter().map(|identity| identity.name).collect(), unknown })
}

/// A series, with its place among the drafts.
type Placed = (usize, Series);

struct Reader<'a> {
    drafts: &'a [Draft],
    measures: &'a [Measure],
    numbers: NumberReader,
    timeline: Timeline,
    /// Of all the series read so far.
    periods: usize,
}

impl Reader<'_> {
    /// `None` for a draft without values.
    fn read(&mut self, sheet: &mut Sheet, place: usize) -> Result<Option<Placed>> {
        let draft = &self.drafts[place];
        let observations = self.numbers.read(sheet, draft, self.measures[place].counts_people())?;
        if observations.is_empty() {
            return Ok(None);
        }
        let series = self.timeline.series(sheet, &draft.name, observations)?;
        self.periods += series.values().len();
        limits::PERIODS.check(self.periods)?;
        Ok(Some((place, series)))
    }

    /// Those of the drafts that can be read, without a word about the rest.
    fn read_quietly(&mut self, sheet: &Sheet, places: &[usize]) -> Vec<Placed> {
        let report = &mut Report::default();
        report.interpretation = sheet.report.interpretation.clone();
        let mut quiet = Sheet { report, ..*sheet };
        let outcomes = places.iter().map(|&place| self.read(&mut quiet, place));
        let within_limits = outcomes.take_while(|outcome| !outcome.as_ref().is_err_and(ImportError::is_too_large));
        within_limits.flatten().flatten().collect()
    }

    /// Drops the zeros that totals give where the details are empty.
    fn drop_zero_totals(&self, sheet: &mut Sheet, all: Vec<Placed>, is_taken: &[bool]) -> Vec<Placed> {
        let candidates: Vec<Candidate> = (all.iter())
            .map(|(place, series)| Candidate {
                name: &self.drafts[*place].name,
                measure: self.measures[*place],
                series,
            })
            .collect();
        let dashes: Vec<_> = all.iter().map(|(place, _)| self.drafts[*place].dashes.as_slice()).collect();
        let false_values = zero_totals::find(&candidates, &sums::find(&candidates).all, &dashes);
        let mut kept = Vec::new();
        let mut names = Vec::new();
        let mut dropped = BTreeSet::new();
        for ((place, series), periods) in all.into_iter().zip(false_values) {
            if periods.is_empty() {
                kept.push((place, series));
                continue;
            }
            kept.extend(zero_totals::without(&series, &periods).map(|series| (place, series)));
            if is_taken[place] {
                names.push(self.drafts[place].name.as_str());
                dropped.extend(periods);
            }
        }
        if let Some((first, last)) = dropped.first().zip(dropped.last()) {
            let when = if first == last { format!("in {first}") } else { format!("between {first} and {last}") };
            sheet.report.warn(Code::ZerosLeftOut, || {
                format!(
                    "zeros {when} were taken as missing, because the series that they add up are empty there: {}; \
                     write 0 in those series too if the zeros are real",
                    quote_some(names)
                )
            });
        }
        kept
    }
}

fn warn_of_empty<'a>(sheet: &mut Sheet, taken: impl Iterator<Item = &'a Draft>) {
    let names = quote_some(taken.filter(|draft| draft.entries.is_empty()).map(|draft| draft.name.as_str()));
    if !names.is_empty() {
        sheet.report.warn(Code::EmptySeries, || format!("left out for having no values: {names}"));
    }
}
