//! The forecasts that jobs save beside their models, packed with postcard in the table `bases`.
//!
//! The first byte names the format. Stored formats must stay readable; add a new byte to change one.

use std::sync::Arc;

use serde::Serialize;

use crate::{
    forecast::{
        hierarchy::{BaseForecasts, FormatOne},
        publish::SavedForecast,
    },
    store::{Error, Result, Store, db::sql::args},
};

/// A hierarchy's task, as release 2 stored it.
const FIRST_BASE: u8 = 1;
/// A hierarchy's task.
const BASE: u8 = 2;
/// A fit's, or a hierarchy's summary's.
const FORECAST: u8 = 3;

fn pack(format: u8, value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_extend(value, vec![format]).map_err(|error| Error::Internal(error.to_string()))
}

pub(super) fn pack_base(forecasts: &BaseForecasts) -> Result<Vec<u8>> {
    pack(BASE, forecasts)
}

/// `None` if there is nothing to save.
pub(super) fn pack_forecast(saved: &SavedForecast) -> Result<Option<Vec<u8>>> {
    (saved.own.is_some() || !saved.refits.is_empty()).then(|| pack(FORECAST, saved)).transpose()
}

pub(super) fn unpack_base(packed: &[u8]) -> Result<BaseForecasts> {
    let forecasts = match packed.split_first() {
        Some((&FIRST_BASE, bytes)) => postcard::from_bytes(bytes).ok().and_then(FormatOne::read),
        Some((&BASE, bytes)) => postcard::from_bytes(bytes).ok(),
        _ => None,
    };
    forecasts.ok_or_else(|| Error::damaged("base forecast"))
}

impl Store {
    /// What a task saved, which may be nothing. For a hierarchy's task it is its base forecast.
    pub async fn saved_forecast(&self, job: i64, task: i64) -> Result<SavedForecast> {
        let sql = "SELECT packed FROM bases WHERE job = $1 AND task = $2";
        let Some(packed) = self.read().await?.bytes(sql, args![job, task]).await? else {
            return Ok(Default::default());
        };
        match packed.strip_prefix(&[FORECAST]) {
            Some(bytes) => postcard::from_bytes(bytes).map_err(|_| Error::damaged("saved forecast")),
            None => {
                Ok(SavedForecast { own: Some(Arc::unwrap_or_clone(unpack_base(&packed)?.base)), ..Default::default() })
            }
        }
    }
}
