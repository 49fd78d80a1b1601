//! Which ids are taken.

use std::collections::HashSet;

use super::{
    Result, Store,
    sql::{args, list},
};

impl Store {
    /// Those of `ids` that name a series.
    pub async fn existing_ids(&self, ids: &[&str]) -> Result<HashSet<String>> {
        let mut db = self.read().await?;
        let sql = format!("SELECT id FROM series WHERE deleted = 0 AND id IN {}", db.dialect().listed);
        let found: Vec<(String,)> = db.all(&sql, args![list(ids)]).await?;
        Ok(found.into_iter().map(|(id,)| id).collect())
    }
}
