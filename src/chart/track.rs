//! One series of a fit, as columns.

use std::ops::Range;

use super::{
    Subject,
    figure::{Across, EXCLUDED, Key, Mark, Panel, SHOCK},
};
use crate::{
    forecast::{FittedRow, ForecastRow, Shock},
    series::Period,
};

#[derive(Clone)]
pub struct Track<'a> {
    pub name: &'a str,
    pub unit: Option<&'a str>,
    /// Never empty.
    pub rows: &'a [FittedRow],
    pub forecast: Vec<&'a ForecastRow>,
    shocks: &'a [Shock],
}

impl<'a> Track<'a> {
    pub fn all(subject: &Subject<'a>) -> Vec<Self> {
        let filled = |text: &'a Option<String>| text.as_deref().filter(|text| !text.trim().is_empty());
        let track = |rows: &'a [FittedRow]| {
            let (id, caption) = subject.captions.get_key_value(&rows[0].series)?;
            Some(Self {
                name: filled(&caption.name).unwrap_or(id),
                unit: filled(&caption.unit),
                rows,
                forecast: subject.result.forecast.iter().filter(|row| row.series == *id).collect(),
                shocks: &subject.result.model.shocks,
            })
        };
        subject.fitted.chunk_by(|row, next| row.series == next.series).filter_map(track).collect()
    }

    /// With at most the last `periods` of its history.
    pub fn last(&self, periods: Option<usize>) -> Self {
        let skipped = periods.map_or(0, |periods| self.rows.len().saturating_sub(periods.max(1)));
        Self { rows: &self.rows[skipped..], ..self.clone() }
    }

    pub fn start(&self) -> Period {
        self.rows[0].period
    }

    pub fn column(&self, cell: impl Fn(&FittedRow) -> Option<f64>) -> Vec<f64> {
        self.rows.iter().map(|row| cell(row).unwrap_or(f64::NAN)).collect()
    }

    pub fn state(&self, name: &str) -> Option<Vec<f64>> {
        let index = self.state_names().position(|known| known == name)?;
        Some(self.column(|row| row.states.get(index)?.1))
    }

    pub fn state_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.rows[0].states.iter().map(|(name, _)| &**name)
    }

    /// The name, with the unit if there is one.
    pub fn heading(&self) -> String {
        self.unit.map_or_else(|| self.name.to_owned(), |unit| format!("{} ({unit})", self.name))
    }

    /// A panel over this history and `ahead` more periods, with what the fit left out shaded.
    pub fn panel(&self, title: impl Into<String>, ahead: usize, marks: Vec<Mark>) -> Panel {
        let shades = self
            .left_out()
            .into_iter()
            .map(|(steps, is_shock)| Mark::Stretch { steps, color: if is_shock { SHOCK } else { EXCLUDED } });
        let across = Across::Time { start: self.start(), length: self.rows.len() + ahead };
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
        let in_shock = |row: &FittedRow| self.shocks.iter().any(|shock| (shock.from..=shock.to).contains(&row.period));
        let kinds: Vec<Option<bool>> = self.rows.iter().map(|row| row.excluded.then(|| in_shock(row))).collect();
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
