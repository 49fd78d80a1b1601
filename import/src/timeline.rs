//! Puts a series' observations on the grid of its frequency.

use ramal_engine::series::{Frequency, Period, Series, SeriesError, infer_frequency};

use crate::report::Code;
use crate::{
    cells::time::Stamp,
    drafts::Entry,
    error::{ImportError, Result},
    layout::{Block, fill},
    numbers::has_own_headings,
    report::quote,
    sheet::Sheet,
};

struct Observation {
    entry: Entry,
    period: Period,
    value: f64,
}

pub struct Timeline {
    /// The frequency of all the sheet's dates, which a sparse series cannot show by itself.
    shared: Option<Frequency>,
    /// The last dates seen and their frequency: the series of a table mostly share their dates.
    latest: (Vec<Period>, Frequency),
}

impl Timeline {
    pub fn new(blocks: &[Block]) -> Self {
        let lines = blocks.iter().flat_map(|block| block.rows.lines.iter().chain(&block.columns.lines));
        let mut stamps: Vec<Stamp> = lines.map(|line| line.stamp).filter(|stamp| stamp.day.is_some()).collect();
        stamps.sort_unstable();
        stamps.dedup();
        let dates: Vec<Period> = stamps.into_iter().filter_map(Stamp::period).collect();
        Self { shared: infer_frequency(&dates), latest: (Vec::new(), Frequency::Daily) }
    }

    pub fn series(&mut self, sheet: &mut Sheet, name: &str, cells: Vec<(Entry, f64)>) -> Result<Series> {
        let dated = |(entry, value): (Entry, f64)| match entry.stamp.period() {
            Some(period) => Ok(Observation { entry, period, value }),
            None => Err(ImportError::UnreadableCell(format!(
                "{} has no whole, real date; give its year, month and day, or empty the cell",
                entry.describe(sheet.grid)
            ))),
        };
        let mut observations = cells.into_iter().map(dated).collect::<Result<Vec<_>>>()?;
        self.keep_one_level(sheet, name, &mut observations);
        let frequency = match sheet.options.frequency {
            Some(frequency) => frequency,
            None => {
                drop_running_quote(sheet, &mut observations);
                let frequency = self.frequency(&observations);
                if are_events(&observations, frequency) {
                    sheet.report.warn(Code::IrregularDates, || {
                        format!(
                            "{} has about one date in each {frequency} period but two in some, so it was kept as daily",
                            quote(name)
                        )
                    });
                    Frequency::Daily
                } else if name_quarters(&observations) && !has_own_headings(sheet) {
                    Frequency::Quarterly
                } else {
                    frequency
                }
            }
        };
        let points: Vec<_> = observations.iter().map(|observation| (observation.period, observation.value)).collect();
        Series::from_observations(frequency, &points).map_err(|source| match source {
            SeriesError::Conflict { period, .. } => conflict(sheet, name, period, &observations),
            source => ImportError::Series { name: name.into(), source },
        })
    }

    fn frequency(&mut self, observations: &[Observation]) -> Frequency {
        let periods: Vec<Period> = observations.iter().map(|observation| observation.period).collect();
        if periods != self.latest.0 {
            let own = infer_frequency(&periods).unwrap_or(Frequency::Daily);
            let are_dates = periods.iter().all(|period| period.frequency().is_daily());
            let frequency = match self.shared {
                Some(shared) if are_dates && shared != own => {
                    let is_steady = periods.len() >= 3 && fill(&periods, own) >= 0.7;
                    if is_steady || periods.len() > 1 && shared.is_coarser_than(own) { own } else { shared }
                }
                _ => own,
            };
            self.latest = (periods, frequency);
        }
        self.latest.1
    }

    /// Drops the totals for years and quarters that stand among finer periods, unless `frequency` asks for them.
    fn keep_one_level(&mut self, sheet: &mut Sheet, name: &str, observations: &mut Vec<Observation>) {
        let form = |observation: &Observation| observation.period.frequency();
        if observations.iter().all(|observation| form(observation) == form(&observations[0])) {
            return;
        }
        let dates: Vec<Period> = observations
            .iter()
            .map(|observation| observation.period)
            .filter(|period| period.frequency().is_daily())
            .collect();
        // The finest level, unless it is a single stray among others.
        let count = |level| observations.iter().filter(|observation| form(observation) == level).count();
        let levels = [Frequency::Yearly, Frequency::Quarterly, Frequency::Monthly, Frequency::Weekly];
        let written = levels.into_iter().filter(|level| count(*level) > 0).max_by_key(|level| count(*level).min(2));
        // A few dates among months name their months; many dates close together are the series itself.
        let are_finer = dates.len() * 2 > observations.len()
            && infer_frequency(&dates).zip(written).is_some_and(|(dates, written)| written.is_coarser_than(dates));
        let asked =
            sheet.options.frequency.filter(|asked| observations.iter().any(|observation| form(observation) == *asked));
        let level = asked.or(written.filter(|_| !are_finer)).unwrap_or(Frequency::Daily);
        let before = observations.len();
        observations.retain(|observation| form(observation) == level || form(observation).is_daily() && !are_finer);
        if observations.len() < before {
            sheet.report.warn(Code::PeriodsLeftOut, || {
                let count = before - observations.len();
                format!("{} mixes frequencies: its {level} values were taken and {count} others left out; set frequency to choose", quote(name))
            });
        }
    }
}

/// `Mar-2016, Jun-2016, …` are quarters named by their last month.
fn name_quarters(observations: &[Observation]) -> bool {
    let ends_quarter = |observation: &Observation| {
        observation.period.frequency() == Frequency::Monthly
            && observation.entry.stamp.month.is_some_and(|month| month % 3 == 0)
    };
    let month = |observation: &Observation| observation.entry.stamp.month;
    observations.len() >= 5
        && observations.iter().all(ends_quarter)
        && observations.windows(2).all(|pair| month(&pair[0]) != month(&pair[1]))
}

/// Whether dates in mid-month, such as those of rate decisions, mark events that may share a period.
fn are_events(observations: &[Observation], frequency: Frequency) -> bool {
    let is_mid_month =
        |observation: &&Observation| observation.entry.stamp.day.is_some_and(|day| (5..25).contains(&day));
    let share_period = |pair: &[Observation]| {
        pair[0].period != pair[1].period && pair[0].period.last_on(frequency) == pair[1].period.last_on(frequency)
    };
    frequency.is_coarser_than(Frequency::Weekly)
        && observations.iter().all(|observation| observation.period.frequency().is_daily())
        && observations.iter().filter(is_mid_month).count() * 2 > observations.len()
        && observations.windows(2).any(share_period)
}

/// Downloads of weekly or monthly prices may end with the day's quote, inside a period that has its row already.
fn drop_running_quote(sheet: &mut Sheet, observations: &mut Vec<Observation>) {
    let count = observations.len();
    if count < 7 || !observations.iter().all(|observation| observation.period.frequency().is_daily()) {
        return;
    }
    let (last, before, rest) = if observations[0].period < observations[count - 1].period {
        (count - 1, count - 2, &observations[..count - 1])
    } else {
        (0, 1, &observations[1..])
    };
    let quote_day = observations[last].period;
    let period_day = observations[before].period;
    let frequency = if rest.iter().all(|observation| observation.entry.stamp.day == Some(1)) {
        Frequency::Monthly
    } else if rest.iter().all(|observation| (observation.period - period_day) % 7 == 0) {
        Frequency::Weekly
    } else {
        return;
    };
    if quote_day > period_day && quote_day.last_on(frequency) == period_day.last_on(frequency) {
        let cell = observations.remove(last).entry;
        sheet.report.warn(Code::RowLeftOut, || {
            format!(
                "{} was left out: it is dated {quote_day}, inside the {frequency} period of {period_day}",
                cell.describe(sheet.grid)
            )
        });
    }
}

fn conflict(sheet: &Sheet, name: &str, period: Period, observations: &[Observation]) -> ImportError {
    let mut same =
        observations.iter().filter(|observation| observation.period.on_grid(period.frequency()) == Ok(period));
    let pair = same.next().and_then(|first| Some((first, same.find(|second| second.value != first.value)?)));
    let cells = pair.map(|(first, second)| {
        let way_out = if first.period == second.period {
            "give them different labels, or take the file's other series with only="
        } else {
            "set frequency=daily to keep both dates"
        };
        format!(
            ": {} and {}; remove one, or {way_out}",
            first.entry.describe(sheet.grid),
            second.entry.describe(sheet.grid)
        )
    });
    ImportError::DuplicatePeriod(format!("{} has two values for {period}{}", quote(name), cells.unwrap_or_default()))
}
