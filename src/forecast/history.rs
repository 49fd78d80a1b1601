//! The part of the stored series that a request reads, on one grid.

use super::{Inputs, request::Selection, source};
use crate::{
    models::{Error, Result, Target, Warning},
    series::{Aggregate, Frequency, Kind, MAX_MAGNITUDE, Period, Series, SeriesError},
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
    source.series.resample(frequency, aggregate.unwrap_or(source.kind.aggregate())).map_err(|error| match error {
        SeriesError::Empty => {
            Error::new("too_few_values", format!("{id} has no complete {frequency} period; choose a finer frequency"))
        }
        other => Error::from(other).within(id),
    })
}

impl History {
    pub fn load(selection: Selection, inputs: &Inputs) -> Result<Self> {
        let Selection { ids, range, .. } = selection;
        let mut parts = Vec::with_capacity(ids.len());
        for id in ids {
            let whole = on_grid(inputs, id, selection.frequency, selection.aggregate)?;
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
            warnings: Vec::new(),
        };
        for (id, (part, _)) in ids.iter().zip(&parts) {
            let (source, values) =
                (source(inputs, id)?, part.values()[(start - part.start()) as usize..][..length].to_vec());
            history.targets.push(Target { id: id.clone(), values, location: source.location });
            history.kinds.push(source.kind);
        }
        selection.exclude.iter().for_each(|stretch| history.excluded[stretch.steps(start, length)].fill(true));
        if parts.iter().any(|(part, _)| part.values().len() != length) {
            let message =
                format!("The series cover different ranges, so their common range, {start} to {end}, was used.");
            history.warnings.push(Warning::new("common_range", message));
        }
        history.warn_of_empty_weekends();
        Ok(history)
    }

    fn warn_of_empty_weekends(&mut self) {
        let days = self.targets[0].values.iter().zip(0..).filter(|(_, step)| (self.start + *step).is_weekend());
        let weekends: Vec<f64> = days.map(|(value, _)| *value).collect();
        if weekends.len() >= 4 && 2 * moments::count(&weekends) < weekends.len() {
            let message =
                "The series is daily but most weekends are missing; frequency business_daily would leave them out.";
            self.warnings.push(Warning::new("mostly_business_days", message));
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
