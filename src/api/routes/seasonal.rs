//! A series without its season.

use axum::{http::HeaderMap, response::Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::series::{SeriesPath, check_order};
use crate::{
    api::{
        Routes, State,
        answer::{
            csv::{self, Format, Table},
            problem::Result,
            stream,
        },
        request::extract::{Id, Query},
        routing::routes,
    },
    budget::Share,
    forecast::seasonal::{self, SeasonalRow},
    series::Period,
    store::{Charge, StoredSeries},
};

/// The columns of the holiday regression, the working copies of the filters, and a row.
const BYTES_A_PERIOD: usize = 1 << 10;

const CSV: &str = "series,period,value,seasonally_adjusted,trend,change_percent\na,2012-Q4,310,300,298,1.5\n";

pub fn routes() -> Routes {
    routes![get_seasonal]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct SeasonalQuery {
    /// The first period to return.
    #[param(value_type = Option<String>)]
    from: Option<Period>,
    /// The last period to return.
    #[param(value_type = Option<String>)]
    to: Option<Period>,
    #[param(inline)]
    format: Option<Format>,
}

#[derive(Serialize, ToSchema)]
struct SeasonalList {
    /// In order. A missing period is left out.
    items: Vec<SeasonalRow>,
}

/// Read a series, seasonally adjusted
///
/// X-11 with moving holidays, for a monthly or quarterly series of three years or more. The whole history is used,
/// whatever `from` and `to` are.
#[utoipa::path(get, path = "/v1/series/{id}/seasonal", tag = "series", params(SeriesPath, SeasonalQuery),
    responses(
        (status = 200, description = "The adjusted series and its trend",
            content((SeasonalList = "application/json"), (String = "text/csv", example = json!(CSV)))),
    ))]
async fn get_seasonal(
    app: State,
    Id(id): Id,
    Query(query): Query<SeasonalQuery>,
    headers: HeaderMap,
    mut memory: Share,
) -> Result<Response> {
    check_order(query.from, query.to)?;
    // Even a short series takes too long for an async thread, and a large share works off them.
    memory.add(Share::LARGE).await?;
    let charge = Charge { memory: &mut memory, bytes_a_period: BYTES_A_PERIOD };
    let StoredSeries { head, series } = app.store.series(&id, None, charge).await?;
    let mut items = memory.work(|| seasonal::adjust(&series, head.metadata.kind))?;
    let wanted = series.between(query.from, query.to).map(|part| part.start()..=part.end());
    items.retain(|row| wanted.as_ref().is_some_and(|periods| periods.contains(&row.period)));
    if !csv::is_wanted(query.format, &headers) {
        return stream::json(memory, SeasonalList { items }).await;
    }
    stream::answer(memory, csv::MEDIA_TYPE, move |out| {
        let mut table = Table::new(out);
        table.header(["series", "period", "value", "seasonally_adjusted", "trend", "change_percent"])?;
        for row in items {
            table.row_start(&id, row.period);
            for number in [Some(row.value), row.seasonally_adjusted, row.trend, row.change_percent] {
                table.number(number);
            }
            table.end_row()?;
        }
        Ok(())
    })
    .await
}
