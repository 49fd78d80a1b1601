//! The sample series built into the binary; samples/README.md credits them.

use super::Result;
use crate::{
    api::SeriesBody,
    store::{Change, Precondition, SeriesWrite, Store},
};

const SAMPLES: &str = include_str!("../../samples/series.jsonl");

/// A request that returns a forecast of a sample.
pub const FIRST_FIT: &str = r#"{"series": "sim-total"}"#;

/// Stores the samples whose ids are free.
pub async fn load(store: &Store) -> Result {
    let mut writes = Vec::new();
    for line in SAMPLES.lines() {
        let (id, body): (String, SeriesBody) = serde_json::from_str(line)?;
        let (metadata, series) = body.into_parts().map_err(|problem| problem.detail)?;
        writes.push(SeriesWrite {
            id,
            change: Change::CreateIfAbsent(metadata, series),
            precondition: Precondition::default(),
        });
    }
    store.write_series(writes).await?;
    Ok(())
}
