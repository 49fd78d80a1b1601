//! Serving under a path, behind a proxy.

use std::sync::Arc;

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderValue, Uri, header},
    middleware::{self, Next},
    response::{IntoResponse, Redirect, Response},
};

/// The first segments of our own paths.
const OWN: [&str; 7] = ["v1", "docs", "console", "openapi.json", "healthz", "readyz", "metrics"];

/// Such as `/forecasts`: a slash before, and none after. The default is the root, which is empty.
#[derive(Clone, Default)]
pub struct PathPrefix(Arc<str>);

impl PathPrefix {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let path = text.trim().trim_matches('/');
        if path.is_empty() {
            return Ok(Self::default());
        }
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
        if path.split('/').any(|segment| matches!(segment, "" | "." | "..") || !segment.bytes().all(is_plain)) {
            return Err("give a path of letters, digits and -._~, such as /forecasts");
        }
        Ok(Self(format!("/{path}").into()))
    }

    /// `None` for the root.
    pub fn path(&self) -> Option<&str> {
        Some(&*self.0).filter(|path| !path.is_empty())
    }

    /// Puts the prefix before each `Location`, and takes it off requests whose proxy has left it on.
    pub(in crate::api) fn around(self, router: Router) -> Router {
        if self.path().is_none() {
            return router;
        }
        // An outer router, since a router's own layers run after it has chosen the route.
        Router::new().fallback_service(router).layer(middleware::from_fn_with_state(self, translate))
    }

    /// What follows the prefix in a request's path. A prefix that begins as our own paths do cannot be told from them.
    fn strip<'a>(&self, path: &'a str) -> Option<&'a str> {
        let is_ambiguous = self.0.split('/').nth(1).is_some_and(|first| OWN.contains(&first));
        path.strip_prefix(&*self.0).filter(|rest| !is_ambiguous && (rest.is_empty() || rest.starts_with('/')))
    }
}

async fn translate(State(prefix): State<PathPrefix>, mut request: Request, next: Next) -> Response {
    let query = request.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
    match prefix.strip(request.uri().path()) {
        // The console's addresses are relative to a folder.
        Some("") => return Redirect::temporary(&format!("{}/", prefix.0)).into_response(),
        Some(rest) => {
            if let Ok(uri) = Uri::try_from(format!("{rest}{query}")) {
                *request.uri_mut() = uri;
            }
        }
        None => {}
    }
    let mut response = next.run(request).await;
    if let Some(location) = response.headers_mut().get_mut(header::LOCATION)
        && location.as_bytes().starts_with(b"/")
        && let Ok(prefixed) = HeaderValue::from_bytes(&[prefix.0.as_bytes(), location.as_bytes()].concat())
    {
        *location = prefixed;
    }
    response
}
