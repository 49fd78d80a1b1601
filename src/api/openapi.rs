//! The OpenAPI document: what the handlers do not say themselves, and the routes that serve it.

use std::sync::{Arc, LazyLock};

use axum::{
    Router,
    body::Bytes,
    http::{HeaderValue, StatusCode, Uri, header},
    response::{IntoResponse, Redirect, Response},
    routing::get,
};
use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{
    Grant, PathPrefix,
    answer::problem::{self, Problem},
    server::access,
};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "ramal",
        description = "Store time series, fit models to them as jobs, and read forecasts. \
            Periods are written 2016, 2016-Q1, 2016-01 or 2016-01-29, ranges are inclusive and percentages are in \
            percent. An unknown field is refused. Every error is an RFC 9457 problem with a stable `code`. \
            The examples use the series of `ramal serve --sample-data`."
    ),
    tags(
        (name = "series", description = "Versioned time series"),
        (name = "fits", description = "Models and their forecasts"),
        (name = "analyses", description = "Understanding series and comparing models"),
        (name = "batches", description = "One request for many series"),
        (name = "hierarchies", description = "Forecasts that add up"),
        (name = "plans", description = "Saved requests that keep published forecasts up to date"),
        (name = "scenarios", description = "What the forecaster knows and the history does not"),
        (name = "dashboards", description = "All forecasts in one table, and alerts"),
        (name = "jobs", description = "The queue behind all calculations"),
        (name = "operations", description = "Health of the service"),
    ),
    components(schemas(Problem))
)]
struct Outline;

pub fn outline() -> utoipa::openapi::OpenApi {
    Outline::openapi()
}

/// Each error status: what it means, and the code and detail of an example. A handler names only the status.
const ERRORS: &[(u16, &str, &str, &str)] = &[
    (
        400,
        "The request cannot be read",
        "invalid_json",
        "the body is not valid JSON: expected value at line 1 column 12",
    ),
    (401, "The server has keys, and the request has none of them", "unauthorized", "this server needs an API key"),
    (
        403,
        "The key is read-only, or a server without keys refuses the Origin or Host",
        "read_only_key",
        "the key is read-only",
    ),
    (404, "What the URL names does not exist", "series_not_found", "there is no series \"bali\""),
    (408, "The body came too slowly", "client_too_slow", "the request's body came too slowly"),
    (409, "The request conflicts with a job's state", "job_not_finished", "the job has not finished; wait for it"),
    (412, "If-Match or If-None-Match does not hold", "precondition_failed", "series \"bali\" is at version 3"),
    (413, "The body is too large", "body_too_large", "the body is larger than the limit of 32 MiB"),
    (422, "Readable but unusable", "duplicate_period", "period 2016-01 is given twice, as 1 and 2; keep one of them"),
    (429, "Too busy; see Retry-After", "queue_full", "10000 jobs are waiting or running, which is the limit"),
    (503, "Not available now; see Retry-After", "database_unavailable", "the database is not available"),
    (507, "The database's disk is full", "disk_full", "the database's disk is full and nothing was changed"),
];

/// Adds the error responses and the keys, and writes the document.
pub fn finish(mut document: utoipa::openapi::OpenApi, prefix: &PathPrefix) -> String {
    document.servers = prefix.path().map(|path| vec![utoipa::openapi::Server::new(path)]);
    let mut document = json!(document);
    for (path, item) in document["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in item.as_object_mut().into_iter().flatten() {
            let needed = access::needed(&method.to_uppercase(), path);
            add_errors(path, method, needed.is_some(), operation);
            operation["security"] = security(needed);
        }
    }
    super::codes::describe(&mut document["components"]["schemas"]);
    document["components"]["securitySchemes"] = json!({
        "bearer": {"type": "http", "scheme": "bearer", "description": "An API key, if the server has any."},
        "api_key": {"type": "apiKey", "in": "header", "name": "X-API-Key", "description": "The same key."},
    });
    format!("{document:#}\n")
}

/// Either header will do, and a server without keys needs neither.
fn security(needed: Option<Grant>) -> Value {
    let roles = match needed {
        None => return json!([]),
        Some(Grant::ReadOnly) => json!([]),
        Some(Grant::ReadWrite) => json!(["read-write"]),
    };
    json!([{"bearer": roles}, {"api_key": roles}, {}])
}

fn add_errors(path: &str, method: &str, needs_key: bool, operation: &mut Value) {
    let has_body = operation.get("requestBody").is_some();
    let has_id = path.contains("{id}");
    let Some(responses) = operation["responses"].as_object_mut() else { return };
    for &(status, description, code, detail) in ERRORS {
        let follows_from_shape = match status {
            400 => has_body || has_id,
            401 => needs_key,
            403 => true,
            404 => has_id,
            408 | 413 | 429 => has_body,
            422 | 503 => path.starts_with("/v1/"),
            507 => method != "get",
            _ => false,
        };
        if follows_from_shape || responses.contains_key(&status.to_string()) {
            let example = Problem::new(StatusCode::from_u16(status).unwrap_or_default(), code, detail);
            let content = json!({"schema": {"$ref": "#/components/schemas/Problem"}, "example": example});
            responses.insert(
                status.to_string(),
                json!({"description": description, "content": {problem::MEDIA_TYPE: content}}),
            );
        }
    }
    responses.sort_keys();
}

/// `/openapi.json`, and Swagger UI at `/docs` with all its files built in.
pub fn routes<S: Clone + Send + Sync + 'static>(prefix: PathPrefix) -> Router<S> {
    let document = Arc::new(LazyLock::new(move || Bytes::from(super::openapi_json(&prefix))));
    Router::new()
        .route(
            "/openapi.json",
            get(async move || ([(header::CONTENT_TYPE, "application/json")], Bytes::clone(&document))),
        )
        .route("/docs", get(async || Redirect::to("docs/")))
        .route("/docs/", get(swagger_file))
        .route("/docs/{*file}", get(swagger_file))
}

async fn swagger_file(uri: Uri) -> Response {
    // The default validator is on another host.
    let config = utoipa_swagger_ui::Config::from("../openapi.json").validator_url("none").use_base_layout();
    let Some(file) = utoipa_swagger_ui::serve(uri.path().trim_start_matches("/docs/"), config.into()).ok().flatten()
    else {
        return problem::no_route(uri).await.into_response();
    };
    let encoding = file.gzpipped.then_some([(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"))]);
    ([(header::CONTENT_TYPE, file.content_type)], encoding, file.bytes.into_owned()).into_response()
}
