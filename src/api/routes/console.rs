//! Serving the console: its page at `/` and its other files under `/console/`.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use axum::{
    Router,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};

use crate::{
    api::request::extract::is_cached,
    web::{self, File},
};

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    web::files().fold(Router::new(), |router, file| {
        let path = if file.path == "index.html" { "/".to_owned() } else { format!("/console/{}", file.path) };
        let tag = format!("{:016x}", BuildHasherDefault::<DefaultHasher>::default().hash_one(file.text));
        router.route(&path, get(async move |request: HeaderMap| answer(&file, &tag, &request)))
    })
}

fn answer(file: &File, tag: &str, request: &HeaderMap) -> Response {
    let headers = [
        (header::CONTENT_TYPE, file.media_type()),
        (header::CONTENT_SECURITY_POLICY, web::CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // Checked on every use, so that an upgrade never mixes old files with new ones.
        (header::CACHE_CONTROL, "no-cache"),
        (header::ETAG, &format!("\"{tag}\"")),
    ];
    match is_cached(request, tag) {
        true => (StatusCode::NOT_MODIFIED, headers).into_response(),
        false => (headers, file.text).into_response(),
    }
}
