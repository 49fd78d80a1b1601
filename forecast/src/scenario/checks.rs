//! What is refused when a scenario is saved, before any forecast is made under it.

use std::collections::HashMap;

use super::{Adjustment, Change, adjustment::conflict};
use crate::{
    future::Days,
    models::{Result, check_range},
    series::{Kind, Period, Series},
    stats::moments,
};

/// One for each member of a large hierarchy, with room to spare.
pub const MOST_ADJUSTMENTS: usize = 20_000;

/// Everything that can be refused without looking at data.
pub fn check_adjustments(adjustments: &[Adjustment]) -> Result<()> {
    check_range("the number of adjustments", adjustments.len(), 0, MOST_ADJUSTMENTS)?;
    let mut caps = HashMap::<&str, Vec<(usize, &Adjustment)>>::new();
    for (index, adjustment) in adjustments.iter().enumerate() {
        adjustment.check(index)?;
        if adjustment.cap.is_some() {
            caps.entry(&adjustment.series).or_default().push((index, adjustment));
        }
    }
    for (index, set) in adjustments.iter().enumerate().filter(|(_, adjustment)| adjustment.set.is_some()) {
        let mut own = caps.get(&*set.series).into_iter().flatten();
        if let Some(cap) = own.find(|(_, cap)| cap.cap < set.set && cap.overlaps(set)) {
            return Err(conflict((index, set), *cap, "the cap is below the figure that is set"));
        }
    }
    Ok(())
}

impl Adjustment {
    fn overlaps(&self, other: &Self) -> bool {
        let ends_before = |one: &Self, other: &Self| {
            one.to.zip(other.from).is_some_and(|(to, from)| to.last_day() < from.first_day())
        };
        !ends_before(self, other) && !ends_before(other, self)
    }

    /// Refuses a figure that a series of this kind cannot have.
    pub(super) fn check_sign(&self, index: usize, kind: Kind) -> Result<()> {
        match self.change() {
            Change::Set(figure) | Change::Total(figure) | Change::Cap(figure)
                if figure < 0.0 && kind != Kind::Other =>
            {
                Err(self.refused(index, "arrivals and rates cannot be negative"))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a new adjustment that ends within the actuals, which run to `origin`.
    pub fn check_is_ahead(&self, index: usize, origin: Period) -> Result<()> {
        let Some(to) = self.to.filter(|to| to.last_day() <= origin.last_day()) else { return Ok(()) };
        let cause = format!("it ends at {to}, and the actuals run to {origin}");
        Err(self.refused(index, format!("{cause}; a scenario never changes the past, so give a later stretch")))
    }

    /// Refuses a figure that the series' kind, or its actuals up to `origin`, rule out.
    pub fn check_against(&self, index: usize, series: &Series, kind: Kind, origin: Period) -> Result<()> {
        self.check_sign(index, kind)?;
        // A total that has passed asks for nothing.
        if self.check_is_ahead(index, origin).is_err() {
            return Ok(());
        }
        let Some((total, from)) = self.total.zip(self.from).filter(|_| kind == Kind::Arrivals) else { return Ok(()) };
        let steps = Days::between(from, origin).steps(series.start());
        let actuals: Vec<f64> = steps.map(|step| series.at(series.start() + step)).collect();
        match moments::observed(&actuals).sum::<f64>() {
            so_far if so_far > total => Err(self.below_actuals(index, so_far)),
            _ => Ok(()),
        }
    }

    pub(super) fn below_actuals(&self, index: usize, so_far: f64) -> crate::Error {
        self.refused(
            index,
            format!("the actuals in its stretch come to {so_far} already; give a total that includes them"),
        )
    }
}
