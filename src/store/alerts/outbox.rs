//! The messages that the webhook has not yet taken. One is written in the transaction of its event, by whichever
//! process that is, and stays until a server has delivered it.

use std::time::Duration;

use serde::Serialize;

use crate::store::{
    Result, Store, Timestamp,
    db::sql::{Db, args, record},
};

/// In microseconds: three days, which outlasts a weekend. A message is given up after this long, and none is written
/// once no server has had a webhook for this long.
pub(in crate::store) const LIFETIME: i64 = 3 * 86_400 * 1_000_000;

record! {
    #[derive(Clone)]
    pub struct Message {
        /// The same at every try.
        pub id: String,
        /// How many have failed.
        pub tries: i64,
        pub body: String,
    }
}

/// Writes a message that tells of an `event`, such as `alert.raised`.
pub(in crate::store) async fn send(db: &mut Db, event: &str, data: impl Serialize) -> Result<()> {
    let body = serde_json::json!({"type": event, "data": data, "timestamp": Timestamp(db.now).to_string()}).to_string();
    let id = format!("msg_{}", uuid::Uuid::now_v7().simple());
    let sql = "INSERT INTO outbox (id, created_at, due_at, tries, body) \
               SELECT $1, $2, $2, 0, $3 FROM webhook WHERE seen_at > $4";
    db.execute(sql, args![id, db.now, body, db.now - LIFETIME]).await.map(drop)
}

impl Store {
    /// Has events written to the outbox from now on, and gives up old messages. Returns how many.
    pub async fn announce_webhook(&self) -> Result<i64> {
        self.write((), |db, ()| {
            Box::pin(async move {
                let sql =
                    "INSERT INTO webhook (pk, seen_at) VALUES (1, $1) ON CONFLICT (pk) DO UPDATE SET seen_at = $1";
                db.execute(sql, args![db.now]).await?;
                db.execute("DELETE FROM outbox WHERE created_at < $1", args![db.now - LIFETIME]).await
            })
        })
        .await
    }

    /// Up to `most` messages that are due. No other server takes them for the time of `lease`.
    ///
    /// The least tried go first, so that those which the receiver refuses do not stand in the way of new ones.
    pub async fn take_messages(&self, most: i64, lease: Duration) -> Result<Vec<Message>> {
        if self.read().await?.optional::<(i64,)>("SELECT due_at FROM outbox LIMIT 1", vec![]).await?.is_none() {
            return Ok(Vec::new());
        }
        self.write((most, lease.as_micros() as i64), |db, &(most, lease)| {
            Box::pin(async move {
                let skip_locked = db.dialect().skip_locked;
                let sql = format!(
                    "SELECT id, tries, body FROM outbox WHERE due_at <= $1 ORDER BY tries, due_at LIMIT $2 {skip_locked}"
                );
                let messages: Vec<Message> = db.all(&sql, args![db.now, most]).await?;
                for message in &messages {
                    db.execute("UPDATE outbox SET due_at = $2 WHERE id = $1", args![&message.id, db.now + lease])
                        .await?;
                }
                Ok(messages)
            })
        })
        .await
    }

    /// Takes each message's id, and `None` if it was delivered, or else the time until its next try.
    pub async fn settle_messages(&self, outcomes: Vec<(String, Option<Duration>)>) -> Result<()> {
        self.write(outcomes, |db, outcomes| {
            Box::pin(async move {
                for (id, pause) in outcomes {
                    let Some(pause) = pause else {
                        db.execute("DELETE FROM outbox WHERE id = $1", args![id]).await?;
                        continue;
                    };
                    let sql = "UPDATE outbox SET tries = tries + 1, due_at = $2 WHERE id = $1";
                    db.execute(sql, args![id, db.now + pause.as_micros() as i64]).await?;
                }
                Ok(())
            })
        })
        .await
    }
}
