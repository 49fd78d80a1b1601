//! Choosing series in SQL.

use crate::{
    series::Kind,
    store::{
        db::{
            dialect::Dialect,
            sql::{Conditions, list, name_of},
        },
        plans::{dependencies, ownership},
    },
};

const MOST_WORDS: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct SeriesFilter {
    pub prefix: Option<String>,
    pub kind: Option<Kind>,
    pub tag: Option<String>,
    /// Words to find in the id or the name, in any case and order.
    pub search: Option<String>,
    pub ids: Option<Vec<String>>,
    /// Whether the latest forecast must be stale or absent, or must not be.
    pub stale: Option<bool>,
}

impl SeriesFilter {
    /// Adds the conditions on `series s`. Returns the tables to read, and the indexed column that orders them by id.
    ///
    /// Nothing may have been bound before, since a list of ids must be `$1`.
    pub(in crate::store) fn restrict(
        &self,
        dialect: &Dialect,
        conditions: &mut Conditions,
    ) -> (&'static str, &'static str) {
        if let Some(ids) = &self.ids {
            conditions.bind(list(ids));
            conditions.require(format!("s.id {}", dialect.listed));
        }
        let (tables, id) = match self.tag {
            Some(_) => ("series_tags t JOIN series s ON s.id = t.id", "t.id"),
            None => ("series s", "s.id"),
        };
        conditions.require("s.deleted = 0");
        conditions.filter("t.tag = ?", self.tag.as_ref());
        conditions.filter("s.kind = ?", self.kind.map(name_of));
        conditions.filter(&format!("{id} >= ?"), self.prefix.as_ref());
        // `~` sorts after every character that an id can have.
        conditions.filter(&format!("{id} < ?"), self.prefix.as_ref().map(|prefix| format!("{prefix}~")));
        let literal = |text: &str| text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_");
        // The last piece holds all further words, so that a statement stays small.
        for word in self.search.iter().flat_map(|text| text.splitn(MOST_WORDS, ' ')) {
            conditions.filter("s.words LIKE ? ESCAPE '!'", Some(format!("%{}%", literal(word))));
        }
        if let Some(stale) = self.stale {
            let staleness = ownership::latest(&dependencies::staleness("l"));
            conditions.require(format!("coalesce({staleness}, 1) = {}", u8::from(stale)));
        }
        (tables, id)
    }

    /// What follows `FROM` to select up to `limit` series `s` after `after`, with their newest versions `v`.
    pub(in crate::store) fn page(
        &self,
        dialect: &Dialect,
        conditions: &mut Conditions,
        after: Option<&str>,
        limit: i64,
    ) -> String {
        let mut filter = self.clone();
        // One lower bound, so that the index scan starts at the cursor and not at the prefix.
        let prefix = filter.prefix.take_if(|prefix| after.is_some_and(|after| after >= prefix.as_str()));
        let (tables, id) = filter.restrict(dialect, conditions);
        conditions.filter(&format!("{id} < ?"), prefix.map(|prefix| format!("{prefix}~")));
        conditions.filter(&format!("{id} > ?"), after);
        conditions.require("v.series = s.pk AND v.version = s.version");
        let limit = conditions.bind(limit);
        format!("{tables} CROSS JOIN series_versions v {} ORDER BY {id} LIMIT {limit}", conditions.clause())
    }
}
