//! A stored series, and what is known of it besides its values.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    forecast::{Inputs, Source},
    series::{Kind, Location, Period, Series},
    store::Timestamp,
};

/// What a series is, apart from its values.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Metadata {
    pub kind: Kind,
    #[schema(required, example = "Ngurah Rai")]
    pub name: Option<String>,
    #[schema(required, example = "visits")]
    pub unit: Option<String>,
    pub tags: Vec<String>,
    #[schema(required)]
    pub location: Option<Location>,
}

/// One version of a series, without its values.
#[derive(Clone, Debug)]
pub struct Head {
    /// Names this series for ever, while an id can be deleted and used again.
    pub pk: i64,
    pub id: String,
    pub version: i64,
    /// The last version so far that changed what a fit reads.
    pub data_version: i64,
    pub metadata: Metadata,
    pub start: Period,
    pub end: Period,
    pub count: usize,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// The last version to hold every value.
    pub(in crate::store) base: i64,
}

#[derive(Clone, Debug)]
pub struct StoredSeries {
    pub head: Head,
    pub series: Series,
}

/// The series in the form that the forecasting code reads.
pub fn inputs_of(series: impl IntoIterator<Item = StoredSeries>) -> Inputs {
    let source = |StoredSeries { head, series }| {
        let Metadata { kind, location, .. } = head.metadata;
        let mut source = Source::new(series, kind);
        source.version = head.version;
        source.location = location;
        (head.id, source)
    };
    series.into_iter().map(source).collect()
}
