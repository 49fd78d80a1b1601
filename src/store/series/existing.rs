//! Which ids are taken.

use std::collections::{BTreeMap, HashSet};

use super::load_current;
use crate::store::{
    Result, Store, StoredSeries,
    db::sql::{Db, args, list},
};

impl Store {
    /// Those of `ids` that name a series.
    pub async fn existing_ids(&self, ids: &[&str]) -> Result<HashSet<String>> {
        among(&mut self.read().await?, list(ids)).await
    }

    /// The newest version of each series that one of `ids` names.
    pub async fn existing_series(&self, ids: &[&str]) -> Result<BTreeMap<String, StoredSeries>> {
        load_current(&mut self.read().await?, ids).await
    }
}

/// The ids in a [`list`] that name a series.
pub(in crate::store) async fn among(db: &mut Db, list: String) -> Result<HashSet<String>> {
    let sql = format!("SELECT id FROM series WHERE deleted = 0 AND id {}", db.dialect().listed);
    let found: Vec<(String,)> = db.all(&sql, args![list]).await?;
    Ok(found.into_iter().map(|(id,)| id).collect())
}
