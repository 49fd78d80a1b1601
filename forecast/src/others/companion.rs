//! Another series on the target's grid, as far as it may be read, and the model that forecasts it.

use std::{cell::RefCell, collections::VecDeque, rc::Rc};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Control, Error, FitRequest, Inputs,
    future::year_before,
    history::on_grid,
    models::{Data, Detail, Model, ModelSpec, Result, Run, RunSpec, Scaled, Spread, Target, attempt, check_range},
    request::MAX_HORIZON,
    series::{Aggregate, Frequency, Period, Series},
    source,
    stats::{moments, transform::Power},
};

/// Each is a fit of its own.
const MOST_RELATED: usize = 20;

/// A series that is published sooner than the target.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Related)]
pub struct RelatedSpec {
    pub series: String,
    /// How many periods past an earlier origin it is known, as in a backtest or a holdout. By default as many as it is
    /// ahead now.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0, maximum = 2000)]
    pub lead: Option<usize>,
}

#[derive(Default)]
pub struct Companions {
    pub(super) like: Option<Companion>,
    /// In order of id, so that the order in the request cannot change a digit.
    pub(super) related: Vec<Companion>,
}

pub(super) struct Companion {
    pub id: String,
    /// Up to the target's origin. `None` if it has fewer than two values by then.
    pub past: Option<Data>,
    /// Its values after the origin; NaN is missing.
    pub later: Vec<f64>,
    /// How much of the last of those periods it has.
    pub last_share: f64,
}

impl FitRequest {
    /// Everything about `related` and `like` that can be refused without looking at data.
    pub(crate) fn check_others(&self) -> Result<()> {
        check_range("the number of related series", self.related.len(), 0, MOST_RELATED)?;
        let targets = self.series.ids();
        if targets.len() > 1 && (self.like.is_some() || !self.related.is_empty()) {
            return Err(Error::invalid(
                "related and like are for one series at a time; list a panel's neighbours in series",
            ));
        }
        if let Some(like) = self.like.as_ref().filter(|like| targets.contains(like)) {
            return Err(Error::invalid(format!("like is {like:?}, which is the target itself; name an older series")));
        }
        for (index, RelatedSpec { series, lead }) in self.related.iter().enumerate() {
            check_range(&format!("the lead of {series:?}"), lead.unwrap_or(0), 0, MAX_HORIZON)?;
            if targets.contains(series) {
                return Err(Error::invalid(format!(
                    "related lists {series:?}, which is the target itself; leave it out"
                )));
            }
            if self.related[..index].iter().any(|earlier| earlier.series == *series) {
                return Err(Error::invalid(format!("related lists {series:?} twice; give it once")));
            }
        }
        Ok(())
    }

    /// Refuses other series that cannot be put on this grid.
    pub(crate) fn check_companions(&self, inputs: &Inputs, frequency: Frequency) -> Result<()> {
        let mut ids = self.related.iter().map(|related| &related.series).chain(&self.like);
        ids.try_for_each(|id| on_grid(inputs, id, Some(frequency), Some(Aggregate::Mean)).map(drop))
    }

    /// Its other series for a forecast from `origin`.
    pub(crate) fn companions(&self, inputs: &Inputs, origin: Period) -> Result<Companions> {
        if self.like.is_none() && self.related.is_empty() {
            return Ok(Companions::default());
        }
        let target_end = self.selection().target(inputs, &self.series.ids()[0], &mut Vec::new())?.end();
        let related = |RelatedSpec { series, lead }: &RelatedSpec| {
            let reading = if origin < target_end { Reading::Earlier { target_end, lead: *lead } } else { Reading::Now };
            Companion::load(inputs, series, origin, reading).map_err(|error| error.within(format!("related {series}")))
        };
        let like = |id: &String| {
            let reading = Reading::Earlier { target_end, lead: Some(0) };
            Companion::load(inputs, id, origin, reading).map_err(|error| error.within(format!("like {id}")))
        };
        let mut related: Vec<Companion> = self.related.iter().map(related).collect::<Result<_>>()?;
        related.sort_by(|one, other| one.id.cmp(&other.id));
        Ok(Companions { like: self.like.as_ref().map(like).transpose()?, related })
    }
}

/// How much may be read after the origin.
#[derive(Clone, Copy)]
enum Reading {
    /// All that is stored.
    Now,
    /// What would have been out at an origin before the target's end.
    Earlier { target_end: Period, lead: Option<usize> },
}

impl Companion {
    fn load(inputs: &Inputs, id: &str, origin: Period, reading: Reading) -> Result<Self> {
        let frequency = origin.frequency();
        let source = source(inputs, id)?;
        // Only its changes against its own forecast are used, so a mean will do, and part of a period has one.
        let series = on_grid(inputs, id, Some(frequency), Some(Aggregate::Mean))?;
        let (last, share) = completed(&source.series, &series);
        let ahead = (series.end() - origin).max(0) as usize;
        let known = match reading {
            Reading::Now => ahead,
            Reading::Earlier { target_end, lead } => {
                let whole_periods = (series.end() - target_end - i64::from(share < 1.0)).max(0) as usize;
                lead.unwrap_or(whole_periods).min(ahead)
            }
        };
        let value = |period: Period| if period - series.end() == 0 { last } else { series.at(period) };
        let later = (1..=known.min(MAX_HORIZON) as i64).map(|step| value(origin + step)).collect();

        let values: Vec<f64> = (0..=origin - series.start()).map(|step| value(series.start() + step)).collect();
        let has_enough = moments::count(&values) >= 2 && (origin - series.end()) <= MAX_HORIZON as i64;
        let targets = vec![Target { id: id.into(), values, location: None }];
        let past = has_enough.then(|| Data::new(targets, series.start(), frequency.season_length(), source.kind));
        Ok(Self { id: id.into(), past, later, last_share: if known == ahead { share } else { 1.0 } })
    }

    /// Its value in a period up to the origin; NaN where it has none.
    pub fn at(data: &Data, values: &[f64], period: Period) -> f64 {
        usize::try_from(period - data.start).ok().and_then(|step| values.get(step)).copied().unwrap_or(f64::NAN)
    }
}

/// The last period's mean, and the share of that period which the finer series has. An unfinished one is completed as it
/// went on a year before, so that its own season does not pass for news.
fn completed(finer: &Series, means: &Series) -> (f64, f64) {
    let period = means.end();
    let mean = means.at(period);
    let [first, last] = [period.first_on(finer.frequency()), period.last_on(finer.frequency())];
    let come = finer.end() - first + 1;
    // Weeks straddle the ends of longer periods.
    let slack = i64::from(finer.frequency() == Frequency::Weekly);
    if finer.frequency() == means.frequency() || last - finer.end() <= slack {
        return (mean, 1.0);
    }
    let earlier = year_before(period);
    let same_part: Vec<f64> = (0..come).map(|step| finer.at(earlier.first_on(finer.frequency()) + step)).collect();
    let factor = means.at(earlier) / moments::mean(&same_part);
    let is_usable = factor.is_finite() && factor > 0.0 && !finer.frequency().is_daily();
    (if is_usable { mean * factor } else { mean }, (come as f64 / (last - first + 1) as f64).clamp(0.0, 1.0))
}

/// `auto`, as it was fitted to another series. It is stored, so that a later `auto` leaves a fit's numbers alone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct OwnModel {
    /// The index of the series' first period, at which a run must start.
    start: i64,
    model: Scaled,
}

/// A model with its run over the history.
pub(super) struct Fitted {
    pub own: OwnModel,
    pub run: Run,
}

thread_local! {
    /// The other series that this thread fitted last. A batch's series share theirs, which are so fitted once.
    static FITTED: RefCell<VecDeque<(Data, Rc<Fitted>)>> = const { RefCell::new(VecDeque::new()) };
}

impl OwnModel {
    /// `None` if the series cannot be forecast.
    pub fn fit(data: &Data, control: &Control) -> Result<Option<Rc<Fitted>>> {
        /// Longer series are not remembered, since that memory is never given back.
        const LONGEST: usize = 5_000;
        let bits = |data: &Data| data.values().iter().map(|value| value.to_bits()).collect::<Vec<u64>>();
        let is_same = |known: &Data| (known.start, known.kind) == (data.start, data.kind) && bits(known) == bits(data);
        if let Some(fitted) =
            FITTED.with_borrow(|all| all.iter().find(|(known, _)| is_same(known)).map(|(_, own)| own.clone()))
        {
            return Ok(Some(fitted));
        }
        let fit = || {
            let model = Scaled::estimate(&ModelSpec::default(), data, Power::None, control)?.model;
            let run_spec = RunSpec { detail: Detail::Diagnostics, ..RunSpec::new(0, Spread::None) };
            let run = model.run(data, &run_spec, control)?.swap_remove(0);
            Ok(Rc::new(Fitted { own: Self { start: data.start.index(), model }, run }))
        };
        let fitted = attempt(fit())?.ok();
        if let Some(fitted) = fitted.as_ref().filter(|_| data.length() <= LONGEST) {
            FITTED.with_borrow_mut(|all| {
                all.push_front((data.clone(), fitted.clone()));
                all.truncate(MOST_RELATED + 1);
            });
        }
        Ok(fitted)
    }

    /// From the end of `data`. A series whose start has moved since is fitted again. `None` if it cannot be forecast.
    pub fn forecast(&self, data: &Data, horizon: usize, control: &Control) -> Result<Option<Run>> {
        let refitted = if data.start.index() == self.start { None } else { Self::fit(data, control)? };
        let model = refitted.as_ref().map_or(&self.model, |fitted| &fitted.own.model);
        let runs = attempt(model.run(data, &RunSpec::new(horizon, Spread::Margins), control))?;
        Ok(runs.ok().and_then(|mut runs| runs.pop()))
    }
}
