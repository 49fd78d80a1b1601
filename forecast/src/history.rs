//! The part of the stored series that a request reads, on one grid.

use super::{Inputs, Source, request::Selection, source};
use crate::{
    models::{Code, Error, Result, Target, Warning, listing},
    series::{Aggregate, Frequency, Kind, MAX_MAGNITUDE, Period, Series, SeriesError, lacks_most_weekends},
    stats::moments,
};

#[derive(Clone)]
pub struct History {
    pub start: Period,
    /// With the excluded values still in place.
    pub targets: Vec<Target>,
    pub kinds: Vec<Kind>,
    pub excluded: Vec<bool>,
    /// No stored value lies after it.
    pub reaches_end: bool,
    pub warnings: Vec<Warning>,
}

/// A stored series on the grid of `frequency`.
pub fn on_grid(
    inputs: &Inputs,
    id: &str,
    frequency: Option<Frequency>,
    aggregate: Option<Aggregate>,
) -> Result<Series> {
    let source = source(inputs, id)?;
    let largest = moments::observed(source.series.values()).fold(0.0, |largest, value| value.abs().max(largest));
    // Powers of such values round to zero, as those beyond the upper limit would overflow.
    if largest > 0.0 && largest < MAX_MAGNITUDE.recip() {
        let cause = format!("every value of {id} is smaller than {:e}", MAX_MAGNITUDE.recip());
        return Err(Error::new("invalid_value", format!("{cause}; store it in other units")));
    }
    let frequency = frequency.unwrap_or(source.series.frequency());
    source.series.resample(frequency, aggregate.unwrap_or(source.kind.aggregate())).map_err(no_grid(id, frequency))
}

fn no_grid(id: &str, frequency: Frequency) -> impl Fn(SeriesError) -> Error {
    move |error| match error {
        SeriesError::Empty => {
            Error::new("too_few_values", format!("{id} has no complete {frequency} period; choose a finer frequency"))
        }
        other => Error::from(other).within(id),
    }
}

impl Selection<'_> {
    /// How a target reaches the grid, if it is not on it already.
    pub fn aggregate_of(&self, source: &Source) -> Option<Aggregate> {
        let own = source.series.frequency();
        let is_coarser = |to: &Frequency| to.is_coarser_than(own) && !to.is_daily();
        self.frequency.filter(is_coarser).map(|_| self.aggregate.unwrap_or(source.kind.aggregate()))
    }

    /// A target on the grid, without the years or quarters that have months missing.
    pub fn target(&self, inputs: &Inputs, id: &str, warnings: &mut Vec<Warning>) -> Result<Series> {
        let series = on_grid(inputs, id, self.frequency, self.aggregate)?;
        let source = source(inputs, id)?;
        let frequency = series.frequency();
        let Some(aggregate) = self.aggregate_of(source).filter(|_| !self.takes_incomplete) else { return Ok(series) };
        if self.aggregate.is_none() && source.kind == Kind::Other {
            let found = format!("{id} is of kind other, so each {frequency} value is a mean");
            let advice = r#"for totals add "aggregate": "sum", or store it as arrivals"#;
            warnings.push(Warning::new(Code::AggregateAssumed, format!("{found}; {advice}.")).about(id));
        }
        let incomplete = source.series.incomplete(frequency, aggregate);
        let in_range = || incomplete.iter().rev().filter(|period| !self.range.steps(**period, 1).is_empty());
        if let Some(newest) = in_range().next() {
            let message = format!("{id} lacks part of {}, and what is incomplete was left out.", listing(in_range()));
            warnings.push(Warning::new(Code::IncompletePeriod, message).about(id).at(*newest));
        }
        series.without(&incomplete).map_err(no_grid(id, frequency))
    }
}

impl History {
    pub fn load(selection: Selection, inputs: &Inputs) -> Result<Self> {
        let Selection { ids, range, .. } = selection;
        let mut warnings = Vec::new();
        let mut parts = Vec::with_capacity(ids.len());
        for id in ids {
            let whole = selection.target(inputs, id, &mut warnings)?;
            let part = whole.between(range.from, range.to).ok_or_else(|| {
                let stored = format!("it runs from {} to {}", whole.start(), whole.end());
                Error::new("too_few_values", format!("{id} has no value between from and to: {stored}"))
            })?;
            parts.push((part, whole.end()));
        }
        let frequency = parts[0].0.frequency();
        if let Some((id, (other, _))) = ids.iter().zip(&parts).find(|(_, (part, _))| part.frequency() != frequency) {
            let found = format!("{} is {frequency} but {id} is {}", ids[0], other.frequency());
            return Err(Error::new("invalid_frequency", format!("{found}; give frequency to put them on one grid")));
        }
        let (latest, start) = ids
            .iter()
            .zip(&parts)
            .map(|(id, (part, _))| (id, part.start()))
            .fold((&ids[0], parts[0].0.start()), |a, b| if b.1 > a.1 { b } else { a });
        let (earliest, end) = ids
            .iter()
            .zip(&parts)
            .map(|(id, (part, _))| (id, part.end()))
            .fold((&ids[0], parts[0].0.end()), |a, b| if b.1 < a.1 { b } else { a });
        if end < start {
            return Err(Error::new(
                "too_few_values",
                format!("the series share no period: {earliest} ends at {end} and {latest} starts at {start}"),
            ));
        }
        let length = (end - start + 1) as usize;
        let mut history = Self {
            start,
            targets: Vec::new(),
            kinds: Vec::new(),
            excluded: vec![false; length],
            reaches_end: parts.iter().all(|(_, stored_end)| *stored_end == end),
            warnings,
        };
        for (id, (part, _)) in ids.iter().zip(&parts) {
            let source = source(inputs, id)?;
            let values = part.values()[(start - part.start()) as usize..][..length].to_vec();
            history.targets.push(Target { id: id.clone(), values, location: source.location });
            history.kinds.push(source.kind);
        }
        selection.exclude.iter().for_each(|stretch| history.excluded[stretch.steps(start, length)].fill(true));
        if parts.iter().any(|(part, _)| part.values().len() != length) {
            let message =
                format!("The series cover different ranges, so their common range, {start} to {end}, was used.");
            history.warnings.push(Warning::new(Code::CommonRange, message).over(start, end));
        }
        history.warn_of_empty_weekends();
        Ok(history)
    }

    fn warn_of_empty_weekends(&mut self) {
        if lacks_most_weekends(self.start, &self.targets[0].values) {
            let message =
                "The series is daily but most weekends are missing; frequency business_daily would leave them out.";
            self.warnings.push(Warning::new(Code::MostlyBusinessDays, message).about(&self.targets[0].id));
        }
    }

    pub fn length(&self) -> usize {
        self.excluded.len()
    }

    pub fn end(&self) -> Period {
        self.start + (self.length() as i64 - 1)
    }

    /// A target's values with the excluded ones missing.
    pub fn usable(&self, target: &Target) -> Vec<f64> {
        target
            .values
            .iter()
            .zip(&self.excluded)
            .map(|(value, excluded)| if *excluded { f64::NAN } else { *value })
            .collect()
    }

    /// The targets as a model sees them.
    pub fn usable_targets(&self) -> Vec<Target> {
        let usable =
            |target: &Target| Target { id: target.id.clone(), values: self.usable(target), location: target.location };
        self.targets.iter().map(usable).collect()
    }

    pub fn only(&self, ids: &[String]) -> Self {
        let kept = self.targets.iter().zip(&self.kinds).filter(|(target, _)| ids.contains(&target.id));
        let (targets, kinds) = kept.map(|(target, kind)| (target.clone(), *kind)).unzip();
        Self { targets, kinds, excluded: self.excluded.clone(), warnings: self.warnings.clone(), ..*self }
    }

    /// The same series on exactly the periods `from..=to`: cut, or padded with gaps.
    pub fn on(&self, from: Period, to: Period) -> Self {
        let steps = || {
            (from - self.start..=to - self.start)
                .map(|step| usize::try_from(step).ok().filter(|step| *step < self.length()))
        };
        let targets = self.targets.iter().map(|target| Target {
            id: target.id.clone(),
            values: steps().map(|step| step.map_or(f64::NAN, |step| target.values[step])).collect(),
            location: target.location,
        });
        Self {
            start: self.start + (from - self.start),
            targets: targets.collect(),
            kinds: self.kinds.clone(),
            excluded: steps().map(|step| step.is_some_and(|step| self.excluded[step])).collect(),
            reaches_end: self.reaches_end && to == self.end(),
            warnings: self.warnings.clone(),
        }
    }
}
