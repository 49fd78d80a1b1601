//! The stored members and totals side by side, on one grid.

mod absent;
mod rounding;
mod sums;

use super::structure::{Node, Role, Structure};
use crate::{
    Code, Error, FitRequest, Inputs, Warning,
    models::{Result, check_range, listing},
    series::{Frequency, Period, Series},
    source,
    stats::{
        moments::paired,
        screen::{self, ScreenInput, Search},
    },
};

/// Members and groups times periods: ten thousand monthly series of a century.
const MOST_CELLS: usize = 15_000_000;

pub struct Table {
    start: Period,
    length: usize,
    /// For each node, its stored values; all missing if it has none.
    columns: Vec<Vec<f64>>,
    reaches_end: bool,
    /// The members that have ended, and the totals that are no longer kept.
    ended: Vec<usize>,
    /// The members that stopped too lately for their own values to show it, but a stored total does.
    pub stopped: Vec<usize>,
}

/// A series that stops more than this many periods before the others has ended. One that stops later is only late.
pub fn longest_lag(frequency: Frequency) -> usize {
    frequency.periods_per_year().max(2)
}

/// The step after the last value; 0 if there is none.
fn end_of(values: &[f64]) -> usize {
    values.iter().rposition(|value| !value.is_nan()).map_or(0, |last| last + 1)
}

/// A stored series on the request's grid, or `None` if it has no whole period there.
fn on_grid(node: &Node, request: &FitRequest, inputs: &Inputs) -> Result<Option<Series>> {
    match node.role.is_stored().then(|| request.selection().target(inputs, &node.name, &mut Vec::new())) {
        Some(Err(error)) if error.code() == "too_few_values" => Ok(None),
        series => series.transpose(),
    }
}

fn check_frequencies(structure: &Structure, inputs: &Inputs) -> Result<()> {
    let mut first = None;
    for node in structure.nodes.iter().filter(|node| node.role.is_stored()) {
        let own = source(inputs, &node.name)?.series.frequency();
        let (other, frequency) = *first.get_or_insert((&node.name, own));
        if own != frequency {
            let found = format!("{other} is {frequency} but {} is {own}", node.name);
            return Err(Error::new("invalid_frequency", format!("{found}; give frequency to put them on one grid")));
        }
    }
    Ok(())
}

impl Table {
    pub fn load(structure: &Structure, request: &FitRequest, inputs: &Inputs) -> Result<Self> {
        if request.frequency.is_none() {
            check_frequencies(structure, inputs)?;
        }
        let mut parts = Vec::new();
        let mut stored_end = None;
        for node in &structure.nodes {
            let whole = on_grid(node, request, inputs)?;
            stored_end = stored_end.max(whole.as_ref().map(Series::end));
            parts.push(whole.and_then(|whole| whole.between(request.from, request.to)));
        }

        // A total may be out before its parts, but no longer before than a member may be late.
        let members = || structure.nodes.iter().zip(&parts).filter(|(node, _)| node.role == Role::Member);
        let Some(members_end) = members().filter_map(|(_, part)| part.as_ref()).map(Series::end).max() else {
            return Err(Error::new("too_few_values", "no member has a whole period between from and to"));
        };
        let latest = members_end + longest_lag(members_end.frequency()) as i64;
        let origin = parts.iter().flatten().map(Series::end).fold(members_end, Period::max);
        if origin > latest {
            let cause = format!("the members end at {members_end}, long before a total that runs to {origin}");
            return Err(Error::new("invalid_hierarchy", format!("{cause}; bring them up to date, or give to")));
        }
        let start = parts.iter().flatten().map(Series::start).fold(origin, Period::min);
        let length = (origin - start + 1) as usize;
        check_range("members and groups × periods", parts.len() * length, 1, MOST_CELLS)?;

        let reaches_end = stored_end == Some(origin);
        let mut table =
            Self { start, length, columns: Vec::new(), reaches_end, ended: Vec::new(), stopped: Vec::new() };
        for (node, part) in structure.nodes.iter().zip(parts) {
            table.push(node, part);
        }
        table.fill_absent_members(structure);
        Ok(table)
    }

    fn push(&mut self, node: &Node, series: Option<Series>) {
        let mut values = vec![f64::NAN; self.length];
        if let Some(series) = &series {
            values[(series.start() - self.start) as usize..][..series.values().len()].copy_from_slice(series.values());
        }
        let end = end_of(&values);
        let has_ended = series.is_none() || self.length - end > longest_lag(self.start.frequency());
        if node.role.is_stored() && has_ended {
            self.ended.push(self.columns.len());
        }
        if let Some(series) = series.filter(|_| node.role == Role::Member) {
            self.fill_closed_periods(&mut values, &series, node);
        }
        if node.role == Role::Member && has_ended {
            values[end..].fill(0.0);
        }
        self.columns.push(values);
    }

    /// A month that is left empty every year is closed, and counts as zero.
    fn fill_closed_periods(&self, values: &mut [f64], series: &Series, node: &Node) {
        if series.count() == series.values().len() {
            return;
        }
        let input = ScreenInput::new(series.values(), series.start(), series.frequency().season_length(), node.kind);
        let closed = screen::screen(&input, Search { shocks: false, outliers: false }).closed;
        for (value, step) in values[(series.start() - self.start) as usize..].iter_mut().zip(0..) {
            if value.is_nan() && closed.contains(series.start() + step) {
                *value = 0.0;
            }
        }
    }

    pub fn length(&self) -> usize {
        self.length
    }

    /// The last period that has a value.
    pub fn origin(&self) -> Period {
        self.start + (self.length as i64 - 1)
    }

    fn warnings(&self, structure: &Structure) -> Vec<Warning> {
        let name = |place: usize| &structure.nodes[place].name;
        let has_role = |place: usize, role: Role| structure.nodes[place].role == role;
        let ended =
            |role: Role| self.ended.iter().filter(|place| has_role(**place, role)).map(|place| name(*place)).collect();
        let is_late = |place: &usize| has_role(*place, Role::Member) && end_of(&self.columns[*place]) < self.length;
        let late: Vec<&String> = (0..self.columns.len()).filter(is_late).map(name).collect();

        let stopped = self.stopped.iter().map(|place| name(*place)).collect();

        let origin = self.origin();
        let stale = format!("no value in the year up to {origin}");
        let findings = [
            (Code::MemberLate, late, format!("no value yet for {origin}; the forecast starts from their own end")),
            (Code::MemberEnded, ended(Role::Member), format!("{stale}; they count as zero from their end on")),
            (Code::MemberEnded, stopped, "stopped, as a stored total shows; they count as zero from then on".into()),
            (Code::TotalEnded, ended(Role::Total), format!("{stale}; those groups are the sums of their parts")),
        ];
        let found = findings.into_iter().filter(|(_, names, _)| !names.is_empty());
        let warning = |(code, names, what): (Code, Vec<&String>, String)| {
            Warning::new(code, format!("These series have {what}: {}.", listing(&names))).about_only(&names).at(origin)
        };
        found.map(warning).collect()
    }

    /// What happened, for each node: a stored value, or else the sum of its parts. A member counts as zero in its
    /// groups until it begins, and a gap in it is a gap in them.
    pub fn into_actuals(self, structure: &Structure) -> Vec<Option<Series>> {
        let mut columns = self.columns;
        let mut begins = vec![0; columns.len()];
        for (place, node) in structure.nodes.iter().enumerate() {
            let rest = node.parts.last().copied().filter(|last| structure.nodes[*last].role == Role::Rest);
            let listed = &node.parts[..node.parts.len() - usize::from(rest.is_some())];
            let sum_at = |step: usize| {
                let begun = listed.iter().filter(|part| begins[**part] <= step);
                begun.map(|part| columns[*part][step]).reduce(|sum, value| sum + value).unwrap_or(f64::NAN)
            };
            let sums: Vec<f64> = (0..self.length).map(sum_at).collect();
            match rest {
                Some(rest) => columns[rest] = paired(&columns[place], &sums, |total, sum| total - sum),
                None => {
                    columns[place] = paired(&columns[place], &sums, |own, sum| if own.is_nan() { sum } else { own })
                }
            }
            begins[place] = columns[place].iter().position(|value| !value.is_nan()).unwrap_or(self.length);
        }
        columns.into_iter().map(|values| Series::new(self.start, values).ok()).collect()
    }
}
