//! Which ids are taken.

use std::collections::HashSet;

use super::{
    Result, Store,
    sql::{Db, args, list},
};

impl Store {
    /// Those of `ids` that name a series.
    pub async fn existing_ids(&self, ids: &[&str]) -> Result<HashSet<String>> {
        among(&mut self.read().await?, list(ids)).await
    }
}

/// The ids in a [`list`] that name a series.
pub(super) async fn among(db: &mut Db, list: String) -> Result<HashSet<String>> {
    let sql = format!("SELECT id FROM series WHERE deleted = 0 AND id {}", db.dialect().listed);
    let found: Vec<(String,)> = db.all(&sql, args![list]).await?;
    Ok(found.into_iter().map(|(id,)| id).collect())
}
