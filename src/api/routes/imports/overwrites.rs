//! Warns when a file's values are no revision of the stored ones, but those of something else under the same label.

use crate::{
    forecast::{Code, Warning},
    import::{ImportedSeries, Warnings},
    series::{Kind, Period, Series},
    store::StoredSeries,
};

/// Offices revise their counts by a few percent.
const LARGEST_REVISION: f64 = 0.08;
/// Two sources of one exchange rate differ by less than this, and two currencies seldom do.
const LARGEST_RATE_REVISION: f64 = 0.02;
/// One or two provisional figures may move by any amount.
const FEWEST_CHANGES: usize = 3;

pub fn is_overwritten(stored: &StoredSeries, given: &ImportedSeries) -> bool {
    Overwrite::of(stored, given).is_some()
}

/// Call it before the series is written.
pub fn warn(stored: &StoredSeries, given: &ImportedSeries, dry_run: bool, warnings: &mut Warnings) {
    if let Some(overwrite) = Overwrite::of(stored, given) {
        let warning =
            || Warning::new(Code::SeriesOverwritten, overwrite.message(stored, dry_run)).about(&stored.head.id);
        warnings.add(Code::SeriesOverwritten, warning);
    }
}

/// A period that both the store and the file have.
#[derive(Clone, Copy)]
struct Pair {
    period: Period,
    old: f64,
    new: f64,
}

struct Overwrite {
    shared: usize,
    changed: usize,
    example: Pair,
}

impl Overwrite {
    fn of(stored: &StoredSeries, given: &ImportedSeries) -> Option<Self> {
        let is_rate = [stored.head.metadata.kind, given.suggested_kind].contains(&Kind::ExchangeRate);
        Self::between(&stored.series, &given.series, if is_rate { LARGEST_RATE_REVISION } else { LARGEST_REVISION })
    }

    /// Some, if most of the periods in both series change by more than the share `largest_revision`.
    fn between(stored: &Series, given: &Series, largest_revision: f64) -> Option<Self> {
        let pair = |(period, new): (Period, f64)| {
            let period = period.on_grid(stored.frequency()).ok()?;
            let old = stored.at(period);
            // A stored zero may have stood for a month that was still to come.
            (!old.is_nan() && old != 0.0).then_some(Pair { period, old, new })
        };
        let pairs: Vec<Pair> = given.observations().filter_map(pair).collect();
        if pairs.iter().all(|pair| pair.old == pair.new) {
            return None;
        }
        // A value near zero, such as a month's inflation, is measured against the usual size of its series.
        let mut sizes: Vec<f64> = pairs.iter().map(|pair| pair.old.abs()).collect();
        let (_, &mut usual_size, _) = sizes.select_nth_unstable_by(pairs.len() / 2, f64::total_cmp);
        let is_beyond_revision =
            |pair: &&Pair| (pair.new - pair.old).abs() > largest_revision * pair.old.abs().max(usual_size);
        let example = *pairs.iter().find(is_beyond_revision)?;
        let changed = pairs.iter().filter(is_beyond_revision).count();
        let is_most = changed * 2 > pairs.len() && changed >= FEWEST_CHANGES.min(stored.count());
        is_most.then_some(Self { shared: pairs.len(), changed, example })
    }

    fn message(&self, stored: &StoredSeries, dry_run: bool) -> String {
        let Self { shared, changed, example: Pair { period, old, new } } = self;
        let id = &stored.head.id;
        let way_out = if dry_run {
            "set prefix or id to keep both".to_owned()
        } else {
            let version = stored.head.version;
            format!(
                "import it with prefix or id to keep both; the earlier values are at /v1/series/{id}?version={version}"
            )
        };
        format!(
            "the file changes {changed} of the {shared} values that it shares with the series {id:?} by more than a \
             revision does, such as {period} from {old} to {new}. If it is about something else, {way_out}"
        )
    }
}
