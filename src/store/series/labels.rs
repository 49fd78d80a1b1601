//! The labels in files that a user has pointed at a stored series.

use crate::store::{
    Result, Store, Timestamp,
    db::sql::{args, list},
};

impl Store {
    /// For those of `labels` that were pointed at a series which still exists: the label, that series' id and the time.
    /// The oldest come first.
    pub async fn pointed_labels(&self, labels: &[&str]) -> Result<Vec<(String, String, Timestamp)>> {
        let sql = format!(
            "SELECT l.label, s.id, l.pointed_at FROM series_labels l CROSS JOIN series s \
             WHERE l.label {} AND s.pk = l.series AND s.deleted = 0 ORDER BY l.pointed_at",
            self.dialect().listed
        );
        let rows: Vec<(String, String, i64)> = self.read().await?.all(&sql, args![list(labels)]).await?;
        Ok(rows.into_iter().map(|(label, id, time)| (label, id, Timestamp(time))).collect())
    }

    pub async fn point_label(&self, label: String, id: String) -> Result<()> {
        self.write((label, id), |db, (label, id)| {
            Box::pin(async move {
                let sql = "INSERT INTO series_labels (series, label, pointed_at) \
                           SELECT pk, $1, $3 FROM series WHERE deleted = 0 AND id = $2 \
                           ON CONFLICT (series, label) DO UPDATE SET pointed_at = excluded.pointed_at";
                db.execute(sql, args![label, id, db.now]).await?;
                Ok(())
            })
        })
        .await
    }
}
