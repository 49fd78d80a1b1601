//! Which plan owns a series, and so which forecast is its latest, as phrases of SQL.

/// Whether the selection of the row of `plans` holds series `s`.
pub(in crate::store) const SELECTS: &str = "plans.selects = 1 \
    AND (plans.prefix IS NULL OR substr(s.id, 1, length(plans.prefix)) = plans.prefix) \
    AND (plans.series_kind IS NULL OR plans.series_kind = s.kind) \
    AND (plans.tag IS NULL OR EXISTS (SELECT 1 FROM series_tags g WHERE g.tag = plans.tag AND g.id = s.id))";

/// The id of the plan that owns series `s`, or else `otherwise`. One that names it beats one that selects it, and then
/// the first by id.
pub(in crate::store) fn owner_or(otherwise: &str) -> String {
    format!(
        "coalesce((SELECT min(n.plan) FROM plan_series n WHERE n.series = s.id AND n.target = 1), \
         (SELECT min(plans.id) FROM plans WHERE {SELECTS}), {otherwise})"
    )
}

/// An `expression` of the row `l` of `published` that is the latest forecast of series `s`; null if it has none.
pub(in crate::store) fn latest(expression: &str) -> String {
    let owner = owner_or("l.plan");
    format!(
        "(SELECT {expression} FROM published l WHERE l.series = s.pk AND l.plan = {owner} ORDER BY l.job DESC LIMIT 1)"
    )
}
