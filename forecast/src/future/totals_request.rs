//! Which totals are asked for, and what drawing them takes.

use serde::Deserialize;
use utoipa::ToSchema;

use super::Days;
use crate::{
    Error,
    joint::{Demand, Outline},
    models::{Result, check_range},
    request::{MAX_HORIZON, Stretch, check_horizon_and_levels},
    series::{Frequency, MAX_SPAN, Period, Statistic},
};

/// The longest horizon, and the rest of the year in which it ends.
pub const FURTHEST: usize = MAX_HORIZON + 366;
/// A row of totals with some intervals, and the spans behind it.
const BYTES_A_TOTAL: usize = 768;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum By {
    #[default]
    Year,
    Quarter,
    Month,
    /// The years that reports and workbooks show: any that some member has not finished, and at least two from the origin on.
    Outlook,
}

/// How an actual counts that was set aside or excluded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Doubtful {
    #[default]
    Stored,
    Expected,
}

#[derive(Clone, Debug, Default)]
pub struct TotalsRequest {
    pub by: Option<By>,
    pub from: Option<Period>,
    pub to: Option<Period>,
    pub levels: Option<Vec<f64>>,
    pub aggregate: Option<Statistic>,
    pub target: Option<f64>,
    /// The year to compare with.
    pub base: Option<i16>,
    pub doubtful: Doubtful,
    /// The one series of a panel or a hierarchy that is wanted.
    pub only: Option<String>,
}

impl TotalsRequest {
    pub fn outlook() -> Self {
        Self { by: Some(By::Outlook), ..Self::default() }
    }

    /// For a forecast of `horizon` periods after `origin`.
    pub fn stretches(&self, origin: Period, horizon: usize) -> Result<Vec<Days>> {
        check_horizon_and_levels(None, self.levels.as_deref())?;
        if self.target.is_some_and(|target| !target.is_finite()) {
            return Err(Error::invalid("target must be a finite number"));
        }
        if let Some(year) = self.base.filter(|year| !(1000..=9998).contains(year)) {
            return Err(Error::invalid(format!("base is {year}; give a year such as 2019")));
        }
        let horizon = origin + 1..=origin + horizon as i64;
        if self.from.is_none() && self.to.is_none() {
            let frequency = match self.by.unwrap_or_default() {
                By::Year | By::Outlook => Frequency::Yearly,
                By::Quarter => Frequency::Quarterly,
                By::Month => Frequency::Monthly,
            };
            if origin.frequency().is_coarser_than(frequency) {
                let cause = format!("the fit is {}, so it has no {frequency} totals", origin.frequency());
                return Err(Error::new("invalid_frequency", format!("{cause}; give a longer by")));
            }
            // A second year would be far beyond the horizon of days or weeks.
            let has_second_year =
                self.by == Some(By::Outlook) && !Frequency::Monthly.is_coarser_than(origin.frequency());
            let a_year_on = *horizon.start() + origin.frequency().season_length() as i64;
            let last = if has_second_year { a_year_on.max(*horizon.end()) } else { *horizon.end() };
            return Ok(Days::covering(*horizon.start()..=last, frequency));
        }
        if self.by.is_some() {
            return Err(Error::invalid("give either by, or one stretch as from and to"));
        }
        let from = self.from.unwrap_or(*horizon.start());
        let to = self.to.unwrap_or(*horizon.end());
        Stretch { from: Some(from), to: Some(to) }.check("")?;
        let days = Days::between(from, to);
        let steps = days.steps(origin);
        if steps.is_empty() {
            return Err(Error::invalid(format!("{from} to {to} holds no {} period; widen it", origin.frequency())));
        }
        check_range("the number of periods from from to to", steps.count(), 1, MAX_SPAN)?;
        Ok(vec![days])
    }

    /// The stretches, and after each the same a year before and in the base year.
    pub(super) fn compared(&self, stretches: &[Days]) -> Vec<Days> {
        let with_others =
            |days: &Days| [Some(*days), Some(days.year_before()), self.base.map(|year| days.in_year(year))];
        stretches.iter().flat_map(with_others).flatten().collect()
    }

    /// How many periods must be forecast.
    pub fn reach(&self, stretches: &[Days], origin: Period) -> Result<usize> {
        let ends = self.compared(stretches).into_iter().map(|days| *days.steps(origin).end());
        let reach = ends.fold(1, i64::max) as usize;
        check_range("the number of periods to forecast", reach, 1, FURTHEST)?;
        Ok(reach)
    }

    /// What it takes, or why it is refused.
    pub fn demand(&self, outline: &Outline) -> Result<Demand> {
        let stretches = self.stretches(outline.origin, outline.wanted.horizon)?;
        let size = outline.size(self.reach(&stretches, outline.origin)?);
        let series = if self.only.is_some() { 1 } else { size.series };
        let demand = size.demand(size.usual_paths(stretches.len()), size.held_for(series, stretches.len()))?;
        Ok(Demand { bytes: demand.bytes + series * stretches.len() * BYTES_A_TOTAL, ..demand })
    }
}
