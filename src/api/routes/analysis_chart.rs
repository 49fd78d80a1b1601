//! An analysis as a picture.

use axum::{
    http::{HeaderMap, StatusCode},
    response::Response,
};
use serde::{Deserialize, de::IgnoredAny};
use utoipa::IntoParams;

use super::{
    chart::{answer, check_series, size},
    jobs::JobPath,
};
use crate::{
    api::{
        App, Routes, State,
        answer::problem::{Problem, Result},
        request::extract::{Id, Query},
        routing::routes,
    },
    budget::Share,
    chart::{self, AnalysisView},
    forecast::{CorrelogramRow, DataRow, DecompositionRow},
    store::{self, Document, JobKind, Part},
};

/// What a table's rows take once read, for each byte of the packed result.
const BYTES_A_PACKED_BYTE: usize = 6;

pub fn routes() -> Routes {
    routes![get_analysis_chart]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct AnalysisChartQuery {
    /// `correlogram` (the default): the ACF above the PACF. `acf` or `pacf`: one of them. `decomposition`: trend,
    /// season and remainder.
    #[param(inline)]
    view: Option<AnalysisView>,
    /// In pixels.
    #[param(minimum = 100, maximum = 10000, default = 960)]
    width: Option<u32>,
    /// In pixels; by default what the panels need.
    #[param(minimum = 100, maximum = 10000)]
    height: Option<u32>,
    /// Which of a panel's series; by default the first.
    series: Option<String>,
}

/// The tables that are drawn. The decomposition can have millions of rows, so it is skipped unless `D` asks for it.
#[derive(Deserialize)]
struct Tables<D> {
    data: Vec<DataRow>,
    correlogram: Vec<CorrelogramRow>,
    decomposition: D,
}

fn read(document: &Document, view: AnalysisView) -> store::Result<Tables<Vec<DecompositionRow>>> {
    if view == AnalysisView::Decomposition {
        return document.read();
    }
    let Tables::<IgnoredAny> { data, correlogram, .. } = document.read()?;
    Ok(Tables { data, correlogram, decomposition: Vec::new() })
}

async fn result_of(app: &App, id: String) -> Result<Part> {
    let job = app.store.job(&id).await?;
    if job.state.kind != JobKind::Analysis {
        let detail = format!("job {id} is no analysis; GET /v1/jobs?kind=analysis lists the stored ones");
        return Err(Problem::new(StatusCode::NOT_FOUND, "analysis_not_found", detail));
    }
    let reason = job.state.error.map_or("it was cancelled".into(), |failure| failure.detail);
    match job.document {
        Some(document) => Ok(document),
        None if job.state.status.is_finished() => Err(store::Error::FitFailed { id, reason }.into()),
        None => Err(store::Error::Unfinished(id).into()),
    }
}

/// Draw an analysis
#[utoipa::path(get, path = "/v1/analyses/{id}/chart.svg", tag = "analyses", params(JobPath, AnalysisChartQuery),
    responses(
        (status = 200, description = "The chart; as plain text for a client that accepts only that",
            content((String = "image/svg+xml"), (String = "text/plain"))),
        (status = 409),
    ))]
async fn get_analysis_chart(
    app: State,
    Id(id): Id,
    Query(query): Query<AnalysisChartQuery>,
    headers: HeaderMap,
    mut memory: Share,
) -> Result<Response> {
    let size = size(query.width, query.height)?;
    let view = query.view.unwrap_or_default();
    let stored = result_of(&app, id).await?;
    memory.add(stored.memory() + BYTES_A_PACKED_BYTE * stored.size()).await?;
    let document = Document::new(app.store.load(&stored).await?, None);
    let draw = move || {
        let Tables { data, correlogram, decomposition } = read(&document, view)?;
        let ids: Vec<String> = data.into_iter().map(|row| row.series).collect();
        check_series(&ids, query.series.as_ref())?;
        let id = query.series.or(ids.into_iter().next()).unwrap_or_default();
        chart::render_analysis(&id, correlogram, decomposition, view, size).map_err(Problem::internal)
    };
    let (svg, memory) = app.offload.run(move |_| Ok((draw(), memory))).await?;
    answer(svg?, &headers, memory).await
}
