//! The console's static files, built into the binary. The console uses only the public API.

pub struct File {
    /// Under `static/`.
    pub path: &'static str,
    pub text: &'static str,
}

macro_rules! files {
    ($($path:literal),* $(,)?) => {
        &[$(File { path: $path, text: include_str!(concat!("static/", $path)) }),*]
    };
}

pub const FILES: &[File] = files![
    "css/controls.css",
    "css/data.css",
    "css/page.css",
    "example.csv",
    "form/fields.js",
    "form/locations.js",
    "form/models.js",
    "form/reading.js",
    "form/regressors.js",
    "form/request.js",
    "icon.svg",
    "index.html",
    "lib/api.js",
    "lib/dom.js",
    "lib/format.js",
    "lib/key.js",
    "lib/router.js",
    "main.js",
    "parts/chart.js",
    "parts/curl.js",
    "parts/diagnostics.js",
    "parts/download.js",
    "parts/drop.js",
    "parts/forecast-table.js",
    "parts/import-preview.js",
    "parts/layout.js",
    "parts/model-card.js",
    "parts/notice.js",
    "parts/sketch.js",
    "parts/table.js",
    "parts/track-record.js",
    "views/activity.js",
    "views/backtest.js",
    "views/batch.js",
    "views/compare.js",
    "views/fit.js",
    "views/forecast.js",
    "views/import.js",
    "views/job.js",
    "views/series-list.js",
    "views/series.js",
];

/// Only our own scripts and styles, none of them inline, and no way to turn a string into markup. Charts are `blob:`
/// images because they are fetched with the API key.
pub const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self' blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

impl File {
    pub fn media_type(&self) -> &'static str {
        match self.path.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/plain; charset=utf-8",
        }
    }
}
