//! What is to be forecast: series, the fields of a request, and perhaps groups and adjustments.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::{
    forecast::{
        BatchRequest, Error, FitRequest, HierarchyRequest, Inputs, Source,
        internal::FitFields,
        joint::{Dependence, Size},
        scenario::{Adjustment, Scenario, check_adjustments},
    },
    import::Table,
    models::{Estimator, ModelSpec, Result},
    series::{Frequency, Kind, Period},
};

pub type Groups = BTreeMap<String, Vec<String>>;

/// What a hierarchy takes and a batch does not.
const METHOD: &str = "method";

/// A call as it was made.
#[derive(Default)]
pub struct Asked {
    /// In the order of the answer, each with its id and its name.
    pub data: Vec<(String, Option<String>, Source)>,
    /// By default all that no other reads.
    pub series: Option<Vec<String>>,
    pub groups: Option<Groups>,
    pub adjustments: Option<Vec<Adjustment>>,
    /// Those of a fit request.
    pub fields: Map<String, Value>,
}

/// A call that has been checked, as far as that takes no fitting.
pub struct Call {
    pub(super) inputs: Inputs,
    pub(super) names: HashMap<String, String>,
    pub(super) hierarchy: Option<HierarchyRequest>,
    /// For the series outside the groups.
    pub(super) fits: Vec<FitRequest>,
    pub(super) scenario: Option<Scenario>,
    horizon: Option<usize>,
}

fn request<T: DeserializeOwned>(fields: &Map<String, Value>, field: &str, value: impl serde::Serialize) -> Result<T> {
    let mut fields = fields.clone();
    fields.insert(field.into(), serde_json::json!(value));
    serde_path_to_error::deserialize(Value::Object(fields)).map_err(|error| Error::invalid(error.to_string()))
}

impl Asked {
    /// A file's series. With `add_up`, the groups are its own sums, or else a total of all its arrivals.
    pub fn of_table(table: Table, add_up: bool) -> Result<Self> {
        let mut groups: Groups = table.sums.into_iter().map(|group| (group.id, group.parts)).collect();
        let mut data = Vec::new();
        for each in table.series {
            data.push((each.id, Some(each.name), Source::new(each.series, each.kind.unwrap_or_default())));
        }
        if add_up && groups.is_empty() {
            let arrivals: Vec<String> =
                data.iter().filter(|(.., own)| own.kind == Kind::Arrivals).map(|(id, ..)| id.clone()).collect();
            // A series that is called the total is one, whatever its parts leave.
            let parts: Vec<String> = arrivals.into_iter().filter(|id| id != "total").collect();
            if parts.is_empty() {
                let cause = "the file has no sums and no arrivals, so there is nothing to add up";
                return Err(Error::new(
                    "invalid_hierarchy",
                    format!("{cause}; give its kind as arrivals if it holds them"),
                ));
            }
            groups.insert("total".into(), parts);
        }
        Ok(Self { data, groups: add_up.then_some(groups), ..Self::default() })
    }

    pub fn check(self) -> Result<Call> {
        let Self { data, series, groups, adjustments, mut fields } = self;
        let order: Vec<String> = data.iter().map(|(id, ..)| id.clone()).collect();
        let names = data.iter().filter_map(|(id, name, _)| Some((id.clone(), name.clone()?))).collect();
        let mut inputs = Inputs::new();
        for (id, _, source) in data {
            if inputs.insert(id.clone(), source).is_some() {
                return Err(Error::invalid(format!("data has the id {id:?} twice; give each series its own")));
            }
        }

        let hierarchy =
            groups.as_ref().map(|groups| request::<HierarchyRequest>(&fields, "groups", groups)).transpose()?;
        if hierarchy.is_some() {
            fields.remove(METHOD);
        }
        let batch: BatchRequest = request(&fields, "series", [""])?;
        let read = batch.other_ids();
        if let Some(id) = series.iter().flatten().chain(&read).find(|id| !inputs.contains_key(*id)) {
            return Err(Error::new(
                "series_not_found",
                format!("data has no series {id:?}; add it, or correct the id"),
            ));
        }
        let grouped: HashSet<String> = hierarchy.iter().flat_map(HierarchyRequest::names).collect();
        let mut alone = series.unwrap_or_else(|| order.into_iter().filter(|id| !read.contains(id)).collect());
        let mut seen = grouped.clone();
        alone.retain(|id| seen.insert(id.clone()));
        if alone.is_empty() && hierarchy.is_none() {
            return Err(Error::invalid("there is no series to forecast; give data at least one that is no regressor"));
        }

        let model = fields.get("model").and_then(|model| serde_json::from_value::<ModelSpec>(model.clone()).ok());
        let fits = if model.is_some_and(|model| model.capabilities().takes_panel) {
            vec![request(&fields, "series", &alone)?]
        } else {
            batch.check()?;
            // A rate that is quoted on weekdays is forecast for weekdays.
            let on_weekdays = |id: &str| {
                let Source { kind, series, .. } = &inputs[id];
                *kind == Kind::ExchangeRate && series.lacks_most_weekends() && !fields.contains_key("frequency")
            };
            let fit = |id: &String| match on_weekdays(id) {
                true => batch.fit_request(id).with_frequency(Frequency::BusinessDaily),
                false => batch.fit_request(id),
            };
            alone.iter().map(fit).collect()
        };
        let last = fields.get("to").and_then(|to| serde_json::from_value(to.clone()).ok());
        let scenario = adjustments.map(|adjustments| scenario(adjustments, &inputs, &grouped, last)).transpose()?;
        let horizon = batch.fit_request("").horizon();
        Ok(Call { inputs, names, hierarchy, fits, scenario, horizon })
    }
}

/// `last` is the request's `to`.
fn scenario(
    adjustments: Vec<Adjustment>,
    inputs: &Inputs,
    grouped: &HashSet<String>,
    last: Option<Period>,
) -> Result<Scenario> {
    check_adjustments(&adjustments)?;
    for (index, adjustment) in adjustments.iter().enumerate() {
        let name = &adjustment.series;
        let is_group =
            grouped.contains(name) || name.strip_suffix("-rest").is_some_and(|total| grouped.contains(total));
        let Source { series, kind, .. } = match inputs.get(name) {
            Some(source) => source,
            None if is_group => continue,
            None => return Err(adjustment.unknown(index)),
        };
        let end = series.between(None, last).map_or(series.end(), |part| part.end());
        adjustment.check_is_ahead(index, end)?;
        adjustment.check_against(index, series, *kind, end)?;
    }
    Ok(Scenario { id: "adjusted".into(), adjustments, began: Vec::new() })
}

impl Call {
    /// About how many forecasts it makes.
    pub fn count(&self) -> usize {
        let of_fits: usize = self.fits.iter().map(|request| request.targets().len()).sum();
        of_fits + self.hierarchy.as_ref().map_or(0, |request| request.names().len())
    }

    /// The longest that any of them can have.
    pub fn horizon(&self) -> usize {
        let usual = self.inputs.values().map(|source| source.series.frequency().default_horizon()).max();
        self.horizon.or(usual).unwrap_or(1)
    }

    /// An upper estimate for the paths behind its totals, which are drawn for one fit or hierarchy at a time.
    pub fn bytes_to_draw(&self) -> usize {
        /// The horizon's last year can hold so many more days.
        const REST_OF_YEAR: usize = 366;
        const MOST_RESIDUALS: usize = 600;
        let is_daily = self.inputs.values().any(|source| source.series.frequency().is_daily());
        let reach = self.horizon() + if is_daily { REST_OF_YEAR } else { self.horizon().min(REST_OF_YEAR) };
        let panel = self.fits.iter().map(|request| request.targets().len()).max().unwrap_or(1);
        let members = self.hierarchy.as_ref().map_or(1, |request| request.names().len());
        let sizes =
            [(1, Dependence::OverTime), (panel, Dependence::Panel), (members, Dependence::Residuals(MOST_RESIDUALS))];
        let bytes = |(series, dependence): (usize, Dependence)| {
            let size = Size { series, reach, dependence };
            let is_drawn = series > 1 || dependence == Dependence::OverTime;
            size.demand(size.usual_paths(2), size.held_for(series, 2))
                .ok()
                .filter(|_| is_drawn)
                .map(|demand| demand.bytes)
        };
        sizes.into_iter().filter_map(bytes).max().unwrap_or(0)
    }
}
