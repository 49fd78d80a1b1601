//! Routes that are registered together with their OpenAPI entries.
//!
//! utoipa's own router builds every entry as it registers a handler, which a server would do at each start only to
//! throw them away. Here an entry is a function, which runs when the document is asked for.

use std::sync::Arc;

use axum::{Router, handler::Handler, routing::on};
use utoipa::openapi::OpenApi;
use utoipa_axum::{
    PathItemExt,
    router::{OpenApiRouter, UtoipaMethodRouter},
};

use super::App;

type Entry = fn() -> UtoipaMethodRouter<Arc<App>>;

#[derive(Default)]
pub struct Routes {
    router: Router<Arc<App>>,
    entries: Vec<Entry>,
}

/// The [`Routes`] of handlers that have `#[utoipa::path]`. That attribute describes `f` in a type named `__path_f`.
macro_rules! routes {
    ($($handler:ident),+ $(,)?) => {
        pastey::paste! {
            Routes::default()$(.route::<[<__path_ $handler>], _>($handler, || utoipa_axum::routes!($handler)))+
        }
    };
}
pub(super) use routes;

impl Routes {
    pub fn route<P: utoipa::Path, T: 'static>(mut self, handler: impl Handler<T, Arc<App>>, entry: Entry) -> Self {
        for method in P::methods() {
            self.router = self.router.route(&P::path(), on(method.to_method_filter(), handler.clone()));
        }
        self.entries.push(entry);
        self
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.router = self.router.merge(other.router);
        self.entries.extend(other.entries);
        self
    }

    pub fn into_router(self) -> Router<Arc<App>> {
        self.router
    }

    /// `outline` with the routes' paths and schemas.
    pub fn into_openapi(self, outline: OpenApi) -> OpenApi {
        let entries = self.entries.into_iter().map(|entry| entry());
        entries.fold(OpenApiRouter::with_openapi(outline), OpenApiRouter::routes).into_openapi()
    }
}
