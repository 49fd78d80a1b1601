//! The console's static files, built into the binary. The console uses only the public API.

use std::{collections::BTreeMap, sync::LazyLock};

use crate::models::{Estimator, ModelSpec};

#[derive(Clone, Copy)]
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

const FILES: &[File] = files![
    "css/controls.css",
    "css/data.css",
    "css/page.css",
    "example.csv",
    "form/adjustment.js",
    "form/collapse.js",
    "form/correction.js",
    "form/elasticity.js",
    "form/fields.js",
    "form/locations.js",
    "form/models.js",
    "form/other-series.js",
    "form/plan.js",
    "form/reading.js",
    "form/regressors.js",
    "form/request.js",
    "form/series-entry.js",
    "form/storing.js",
    "icon.svg",
    "index.html",
    "lib/amounts.js",
    "lib/api.js",
    "lib/dom.js",
    "lib/format.js",
    "lib/imports.js",
    "lib/key.js",
    "lib/live.js",
    "lib/people.js",
    "lib/periods.js",
    "lib/plans.js",
    "lib/requests.js",
    "lib/router.js",
    "lib/scenarios.js",
    "lib/suspects.js",
    "lib/wording.js",
    "main.js",
    "parts/alerts.js",
    "parts/chart.js",
    "parts/components.js",
    "parts/changes.js",
    "parts/curl.js",
    "parts/diagnostics.js",
    "parts/dialog.js",
    "parts/doubts.js",
    "parts/download.js",
    "parts/drop.js",
    "parts/elasticities.js",
    "parts/failures.js",
    "parts/fit-chart.js",
    "parts/forecast-table.js",
    "parts/import-effects.js",
    "parts/import-preview.js",
    "parts/indicators.js",
    "parts/job-words.js",
    "parts/layout.js",
    "parts/members.js",
    "parts/model-card.js",
    "parts/notice.js",
    "parts/plan-offers.js",
    "parts/plan-series.js",
    "parts/plans.js",
    "parts/publish.js",
    "parts/scenario-years.js",
    "parts/scenarios.js",
    "parts/series-details.js",
    "parts/series-table.js",
    "parts/series-years.js",
    "parts/sketch.js",
    "parts/table.js",
    "parts/target.js",
    "parts/totals.js",
    "parts/track-record.js",
    "parts/what-if.js",
    "views/activity.js",
    "views/analysis.js",
    "views/backtest.js",
    "views/batch.js",
    "views/compare.js",
    "views/fit.js",
    "views/forecast.js",
    "views/hierarchy.js",
    "views/import.js",
    "views/imported.js",
    "views/job.js",
    "views/overview.js",
    "views/plan-run.js",
    "views/plan.js",
    "views/series.js",
];

/// What each model can do, as a module for the forms.
static CAPABILITIES: LazyLock<String> = LazyLock::new(|| {
    let all: BTreeMap<_, _> = ModelSpec::all().iter().map(|spec| (spec.name(), spec.capabilities())).collect();
    format!("export default {};\n", serde_json::json!(all))
});

pub fn files() -> impl Iterator<Item = File> {
    FILES.iter().copied().chain([File { path: "form/capabilities.js", text: &CAPABILITIES }])
}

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_form_and_the_manual_have_every_model() {
        for name in ModelSpec::all().iter().map(ModelSpec::name) {
            assert!(include_str!("static/form/models.js").contains(&format!("  {name}: {{")), "models.js lacks {name}");
            assert!(include_str!("../../docs/methods.md").contains(&format!("`{name}`")), "methods.md lacks {name}");
        }
    }
}
