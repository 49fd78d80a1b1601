//! Makes series of a sheet's tables: names them, takes those asked for, and reads their values.

use std::collections::BTreeSet;

use ramal_engine::series::Series;

use crate::report::Code;
use crate::{
    caption,
    drafts::{self, Draft},
    error::{ImportError, Result},
    kinds,
    layout::Block,
    limits,
    measure::{self, Measure},
    naming,
    numbers::NumberReader,
    report::quote_some,
    sheet::Sheet,
    sums::{self, Candidate, Sum, Sums},
    table::ImportedSeries,
    timeline::Timeline,
    zero_totals,
};

/// A draft that has been read.
struct Found {
    /// Its place among the drafts.
    place: usize,
    series: Series,
}

pub fn series(sheet: &mut Sheet, blocks: &[Block]) -> Result<(Vec<ImportedSeries>, Vec<Sum>)> {
    let drafts = drafts::gather(sheet, blocks)?;
    if drafts.is_empty() {
        return Ok((Vec::new(), Vec::new()));
    }
    let captions = caption::of_blocks(sheet, blocks);
    let measures = measure::of_drafts(sheet, &drafts, &captions);
    let identities = naming::identify(sheet, &drafts, &measures, &captions);
    let is_taken = naming::select(&identities, &sheet.options.only)?;
    let taken: Vec<usize> = (0..drafts.len()).filter(|&place| is_taken[place]).collect();
    let head_counts = drafts.iter().zip(&measures).filter(|(_, measure)| measure.counts_people());
    let mut reader = Reader {
        drafts: &drafts,
        measures: &measures,
        numbers: NumberReader::new(sheet, blocks, taken.len(), head_counts.map(|(draft, _)| draft)),
        timeline: Timeline::new(blocks),
        periods: 0,
    };
    let mut found = Vec::new();
    for &place in &taken {
        found.extend(reader.read(sheet, place)?);
    }
    let has_zeros = found.iter().any(|each| each.series.values().contains(&0.0));
    if has_zeros {
        // Whether a total's zero is real shows in the other series, also in those that were not asked for.
        found.extend(reader.read_quietly(sheet, (0..drafts.len()).filter(|&place| !is_taken[place])));
        found.sort_by_key(|each| each.place);
    }
    let mut sums = sums::find(&reader.candidates(&found));
    if has_zeros {
        let searched = found.len();
        found = reader.drop_zero_totals(sheet, found, &sums.all, &is_taken);
        if found.len() < searched {
            sums = sums::find(&reader.candidates(&found));
        }
    }
    account_for_empty(sheet, taken.iter().map(|&place| &drafts[place]), !found.is_empty())?;
    describe(sheet, blocks, &found);
    let sums = report_sums(sheet, sums, &reader.candidates(&found));

    let chosen_id = naming::chosen_id(sheet, &found.iter().map(|each| &identities[each.place]).collect::<Vec<_>>())?;
    let found_measures: Vec<Measure> = found.iter().map(|each| measures[each.place]).collect();
    let imported = |Found { place, series }| ImportedSeries {
        id: chosen_id.as_ref().unwrap_or(&identities[place].id).clone(),
        name: identities[place].name.clone(),
        suggested_kind: measures[place].suggest_kind(&series),
        kind: None,
        series,
    };
    let mut series: Vec<ImportedSeries> = found.into_iter().map(imported).collect();
    kinds::apply(sheet, &mut series, &found_measures);
    Ok((series, sums))
}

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
    fn read(&mut self, sheet: &mut Sheet, place: usize) -> Result<Option<Found>> {
        let draft = &self.drafts[place];
        let observations = self.numbers.read(sheet, draft, self.measures[place].counts_people())?;
        if observations.is_empty() {
            return Ok(None);
        }
        let series = self.timeline.series(sheet, &draft.name, observations)?;
        self.periods += series.values().len();
        limits::PERIODS.check(self.periods)?;
        Ok(Some(Found { place, series }))
    }

    /// Those of the drafts that can be read, without a word about the rest.
    fn read_quietly(&mut self, sheet: &Sheet, places: impl Iterator<Item = usize>) -> Vec<Found> {
        let report = &mut sheet.report.clone();
        let mut quiet = Sheet { report, ..*sheet };
        let outcomes = places.map(|place| self.read(&mut quiet, place));
        let within_limits = outcomes.take_while(|outcome| !outcome.as_ref().is_err_and(ImportError::is_too_large));
        within_limits.flatten().flatten().collect()
    }

    /// The series that are taken, without the zeros that totals give where the details are empty.
    fn drop_zero_totals(&self, sheet: &mut Sheet, all: Vec<Found>, sums: &[Sum], is_taken: &[bool]) -> Vec<Found> {
        let dashes: Vec<_> = all.iter().map(|each| self.drafts[each.place].dashes.as_slice()).collect();
        let false_values = zero_totals::find(&self.candidates(&all), sums, &dashes);
        let mut kept = Vec::new();
        let mut names = Vec::new();
        let mut dropped = BTreeSet::new();
        for (found, periods) in all.into_iter().zip(false_values).filter(|(each, _)| is_taken[each.place]) {
            if periods.is_empty() {
                kept.push(found);
                continue;
            }
            names.push(self.drafts[found.place].name.as_str());
            kept.extend(zero_totals::without(&found.series, &periods).map(|series| Found { series, ..found }));
            dropped.extend(periods);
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

    fn candidates<'a>(&'a self, found: &'a [Found]) -> Vec<Candidate<'a>> {
        let candidate = |Found { place, series }: &'a Found| Candidate {
            name: &self.drafts[*place].name,
            measure: self.measures[*place],
            series,
        };
        found.iter().map(candidate).collect()
    }
}

fn report_sums(sheet: &mut Sheet, sums: Sums, candidates: &[Candidate]) -> Vec<Sum> {
    if !sums.is_complete {
        sheet.report.warn(Code::SumsIncomplete, || {
            "the search for sums reached its limit, so sums may lack some; take fewer series with only to see all"
                .into()
        });
    }
    sums.without_copies(candidates)
}

fn account_for_empty<'a>(sheet: &mut Sheet, taken: impl Iterator<Item = &'a Draft>, has_others: bool) -> Result<()> {
    let names = quote_some(taken.filter(|draft| draft.entries.is_empty()).map(|draft| draft.name.as_str()));
    if names.is_empty() {
        return Ok(());
    }
    if !has_others && !sheet.options.only.is_empty() {
        return Err(ImportError::NoTable(format!("the file has no values for {names}; choose others with only")));
    }
    sheet.report.warn(Code::EmptySeries, || format!("left out for having no values: {names}"));
    Ok(())
}

fn describe(sheet: &mut Sheet, blocks: &[Block], found: &[Found]) {
    let interpretation = &mut sheet.report.interpretation;
    let frequency = found.first().map(|first| first.series.frequency());
    interpretation.frequency =
        frequency.filter(|_| found.iter().all(|each| Some(each.series.frequency()) == frequency));
    interpretation.layout = match blocks {
        [only] => only.description.clone(),
        _ => format!("{} tables; the first has {}", blocks.len(), blocks[0].description),
    };
}
