//! Finds the stored series that each series of a file continues, when that has another id than its label gives.

use std::collections::{HashMap, HashSet};

use super::{SERIES_AT_ONCE, overwrites};
use crate::{
    api::routes::series_body::check_id,
    forecast::{Code, Warning},
    import::{ImportedSeries, Name, Table, Warnings},
    series::Series,
    store::{Head, Result, SeriesFilter, Store, StoredSeries},
};

/// Values that lie this many times beyond all of a series' own are of something else.
const OUT_OF_RANGE: f64 = 3.0;
/// A file with more new series than this is a new table, and no edition of an old one with a few labels reworded.
const MOST_REWORDED: usize = 30;
/// The most stored series that a new label is compared with.
const MOST_COMPARED: i64 = 2_000;

/// Gives the series of a file the ids of the stored series that they continue. `prefix` is empty for none.
pub async fn redirect(store: &Store, table: &mut Table, prefix: &str, warnings: &mut Warnings) -> Result<()> {
    let mut taken: HashSet<String> = table.series.iter().map(|each| each.id.clone()).collect();
    taken.extend(table.sums.iter().map(|group| group.id.clone()));
    let keys: Vec<&str> = table.series.iter().filter_map(|each| each.label_key.as_deref()).collect();
    let pointed = store.pointed_labels(&keys).await?.into_iter().filter(|(_, id, _)| id.starts_with(prefix));
    let pointed: HashMap<_, _> = pointed.map(|(label, id, time)| (label, (id, time))).collect();
    let pointed_at = |each: &ImportedSeries| pointed.get(each.label_key.as_ref()?);
    // So that an export of `USD_IDR` comes back to it.
    let is_an_id = |each: &ImportedSeries| prefix.is_empty() && each.name != each.id && check_id(&each.name).is_ok();
    let labels: Vec<&str> = table.series.iter().filter(|each| is_an_id(each)).map(|each| each.name.as_str()).collect();
    let stored_labels = store.existing_ids(&labels).await?;

    let mut renamed = HashMap::new();
    let may_move = |each: &&ImportedSeries| pointed_at(each).is_some() || each.former_id.is_some();
    for some in table.series.iter().filter(may_move).collect::<Vec<_>>().chunks(SERIES_AT_ONCE) {
        let ids =
            some.iter().flat_map(|each| [Some(&each.id), each.former_id.as_ref(), pointed_at(each).map(|(id, _)| id)]);
        let stored = store.existing_series(&ids.flatten().map(String::as_str).collect::<Vec<_>>()).await?;
        for each in some {
            let own = stored.get(&each.id);
            let fitting = |id: &String| stored.get(id).filter(|stored| continues(stored, each));
            // A series under the label's own id that has been written since is still in use.
            let remembered = pointed_at(each).filter(|(_, time)| own.is_none_or(|own| own.head.updated_at < *time));
            let remembered = remembered.and_then(|(id, _)| fitting(id));
            let former = each.former_id.as_ref().filter(|_| own.is_none()).and_then(fitting);
            let Some(StoredSeries { head, .. }) = remembered.or(former) else { continue };
            if taken.insert(head.id.clone()) {
                renamed.insert(each.id.clone(), head.id.clone());
                if remembered.is_some() {
                    warnings.add(Code::LabelRemembered, || remembered_warning(each, &head.id));
                }
            }
        }
    }
    for each in table.series.iter().filter(|each| stored_labels.contains(&each.name)) {
        if !renamed.contains_key(&each.id) && taken.insert(each.name.clone()) {
            renamed.insert(each.id.clone(), each.name.clone());
        }
    }

    let in_series = table.series.iter_mut().map(|each| &mut each.id);
    let in_sums = table.sums.iter_mut().flat_map(|group| group.parts.iter_mut().chain([&mut group.id]));
    let in_warnings = table.warnings.iter_mut().filter_map(|warning| warning.series.as_mut());
    for id in in_series.chain(in_sums).chain(in_warnings) {
        if let Some(stored) = renamed.get(id) {
            id.clone_from(stored);
        }
    }
    Ok(())
}

fn remembered_warning(series: &ImportedSeries, id: &str) -> Warning {
    let message = format!(
        "{:?} goes to the series {id:?}, as it was told to in an earlier import; import it with only and id={} to undo that",
        series.name, series.id
    );
    Warning::new(Code::LabelRemembered, message).about(id)
}

/// Whether the file's values could be more of the stored series, since one label may mean several things.
fn continues(stored: &StoredSeries, given: &ImportedSeries) -> bool {
    let range = |series: &Series| {
        series
            .observations()
            .fold((f64::INFINITY, 0.0_f64), |(low, high), (_, value)| (low.min(value.abs()), high.max(value.abs())))
    };
    let ((low, high), (given_low, given_high)) = (range(&stored.series), range(&given.series));
    fits_grid(&stored.head, &given.series)
        && given_low <= high * OUT_OF_RANGE
        && given_high * OUT_OF_RANGE >= low
        && !overwrites::is_overwritten(stored, given)
}

fn fits_grid(stored: &Head, given: &Series) -> bool {
    let frequency = stored.start.frequency();
    frequency == given.frequency() || given.frequency().is_daily() && (frequency.is_daily() || given.count() == 1)
}

/// Whether a label that the option `id` points at a series should go there in later files too.
pub async fn is_worth_remembering(store: &Store, label: &str, id: &str, is_stored: bool) -> Result<bool> {
    let was_pointed = !store.pointed_labels(&[label]).await?.is_empty();
    Ok(was_pointed || is_stored && label != id)
}

/// For the `new` series of a file, by id, the one stored series outside the file whose name is most like each label.
pub async fn similar(
    store: &Store,
    table: &Table,
    new: &[&ImportedSeries],
    prefix: &str,
) -> Result<HashMap<String, Head>> {
    let new: Vec<_> = new.iter().filter(|each| each.label_key.is_some()).collect();
    if !(1..=MOST_REWORDED).contains(&new.len()) {
        return Ok(HashMap::new());
    }
    let filter =
        SeriesFilter { prefix: Some(prefix.to_owned()).filter(|prefix| !prefix.is_empty()), ..SeriesFilter::default() };
    let in_file: HashSet<&str> = table.series.iter().map(|each| each.id.as_str()).collect();
    let mut stored = store.list_series(&filter, None, MOST_COMPARED).await?;
    stored.retain(|head| !in_file.contains(head.id.as_str()));
    let new: Vec<ImportedSeries> = new.into_iter().map(|each| (*each).clone()).collect();
    // A suggestion that fails is no reason to refuse the file.
    Ok(tokio::task::spawn_blocking(move || most_alike(&new, &stored)).await.unwrap_or_default())
}

fn most_alike(new: &[ImportedSeries], stored: &[Head]) -> HashMap<String, Head> {
    let names: Vec<Name> =
        stored.iter().map(|head| Name::new(head.metadata.name.as_ref().unwrap_or(&head.id))).collect();
    let best = |each: &ImportedSeries| {
        let label = Name::new(&each.name);
        let may_go_on =
            |(head, _): &(&Head, &Name)| fits_grid(head, &each.series) && each.series.end().date() >= head.end.date();
        let candidates = stored.iter().zip(&names).filter(may_go_on);
        let mut alike: Vec<(f64, &Head)> =
            candidates.filter_map(|(head, name)| Some((label.likeness(name)?, head))).collect();
        alike.sort_by(|one, other| other.0.total_cmp(&one.0));
        let (likeness, head) = *alike.first()?;
        alike.get(1).is_none_or(|next| next.0 < likeness).then(|| (each.id.clone(), head.clone()))
    };
    new.iter().filter_map(best).collect()
}

pub fn similar_warning(series: &ImportedSeries, stored: &Head) -> Warning {
    let message = format!(
        "{:?} is a new series, and is called much like the stored {:?}, which ends in {}. If they are one, import the \
         label with only and id={}, and later files will follow",
        series.name,
        stored.metadata.name.as_ref().unwrap_or(&stored.id),
        stored.end,
        stored.id
    );
    Warning::new(Code::SimilarSeries, message).about(&series.id)
}
