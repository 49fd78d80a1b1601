//! One series of a fit, as columns.

use std::{collections::BTreeMap, ops::Range, rc::Rc};

use super::{
    Caption,
    figure::{Across, EXCLUDED, Key, Mark, Panel, SHOCK},
};
use crate::{
    forecast::{FittedSeries, Shock},
    series::Period,
};

#[derive(Clone)]
pub struct Track<'a> {
    pub id: &'a str,
    caption: &'a Caption,
    series: Rc<FittedSeries>,
    /// The steps of the history that are shown. Never empty.
    steps: Range<usize>,
    shocks: &'a [Shock],
}

impl<'a> Track<'a> {
    /// Of the series that have a caption.
    pub fn all(fitted: Vec<FittedSeries>, captions: &'a BTreeMap<String, Caption>, shocks: &'a [Shock]) -> Vec<Self> {
        let track = |series: FittedSeries| {
            let (id, caption) = captions.get_key_value(&series.id)?;
            Some(Self { id, caption, steps: 0..series.actual.len(), series: Rc::new(series), shocks })
        };
        fitted.into_iter().filter_map(track).collect()
    }

    /// With at most the last `periods` of its history.
    pub fn last(&self, periods: Option<usize>) -> Self {
        let skipped = periods.map_or(0, |periods| self.length().saturating_sub(periods.max(1)));
        Self { steps: self.steps.start + skipped..self.steps.end, ..self.clone() }
    }

    pub fn length(&self) -> usize {
        self.steps.len()
    }

    pub fn start(&self) -> Period {
        self.series.start + self.steps.start as i64
    }

    fn column(&self, cell: impl Fn(usize) -> f64) -> Vec<f64> {
        self.steps.clone().map(cell).map(|value| if value.is_finite() { value } else { f64::NAN }).collect()
    }

    pub fn actual(&self) -> Vec<f64> {
        self.column(|t| self.series.actual[t])
    }

    /// The actuals, with gaps where the fit left them out.
    pub fn included(&self) -> Vec<f64> {
        self.column(|t| if self.series.excluded[t] { f64::NAN } else { self.series.actual[t] })
    }

    pub fn one_step(&self) -> Vec<f64> {
        self.column(|t| self.series.one_step[t])
    }

    pub fn residuals(&self) -> Vec<f64> {
        self.column(|t| self.series.residual(t))
    }

    pub fn state(&self, name: &str) -> Option<Vec<f64>> {
        let (_, path) = self.series.states.iter().find(|(known, _)| &**known == name)?;
        Some(self.column(|t| path[t]))
    }

    pub fn state_names(&self) -> impl Iterator<Item = &str> {
        self.series.states.iter().map(|(name, _)| &**name)
    }

    pub fn name(&self) -> &'a str {
        self.caption.name_or(self.id)
    }

    /// The name, with the unit if there is one.
    pub fn heading(&self) -> String {
        self.caption.heading(self.id)
    }

    /// A panel over this history and `ahead` more periods, with what the fit left out shaded.
    pub fn panel(&self, title: impl Into<String>, ahead: usize, marks: Vec<Mark>) -> Panel {
        let shades = self
            .left_out()
            .into_iter()
            .map(|(steps, is_shock)| Mark::Stretch { steps, color: if is_shock { SHOCK } else { EXCLUDED } });
        let across = Across::Time { start: self.start(), length: self.length() + ahead };
        Panel { title: title.into(), across, marks: shades.chain(marks).collect() }
    }

    /// The legend's entries for the shading.
    pub fn shade_keys(&self) -> impl Iterator<Item = Key> + use<> {
        let stretches = self.left_out();
        [(false, EXCLUDED, "Excluded"), (true, SHOCK, "Shock, kept out of the fit")]
            .into_iter()
            .filter(move |(kind, ..)| stretches.iter().any(|(_, is_shock)| is_shock == kind))
            .map(|(_, color, label)| Key::Area(color, label.into()))
    }

    /// Each stretch that was left out, and whether it is a shock.
    fn left_out(&self) -> Vec<(Range<usize>, bool)> {
        let in_shock = |period: Period| self.shocks.iter().any(|shock| (shock.from..=shock.to).contains(&period));
        let kind = |t: usize| self.series.excluded[t].then(|| in_shock(self.series.start + t as i64));
        let kinds: Vec<Option<bool>> = self.steps.clone().map(kind).collect();
        let mut end = 0;
        let stretch = |run: &[Option<bool>]| {
            end += run.len();
            Some((end - run.len()..end, run[0]?))
        };
        kinds.chunk_by(PartialEq::eq).filter_map(stretch).collect()
    }
}

/// A figure's title: the one series, or how many there are.
pub fn title(tracks: &[Track]) -> String {
    match tracks {
        [only] => only.heading(),
        _ => format!("{} locations", tracks.len()),
    }
}
