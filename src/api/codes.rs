//! Every code of an error, with one line on what to do. The OpenAPI document lists these and the warnings' codes.

use serde_json::{Map, Value};

use crate::models::Code;

const ERRORS: &[(&str, &str)] = &[
    ("alert_not_found", "Take the id from `GET /v1/alerts`."),
    ("ambiguous_date", "Give `date_order`."),
    ("ambiguous_number", "Give `decimal`."),
    ("analysis_not_found", "Give the id of an analysis job."),
    ("batch_not_found", "Give the id of a batch job, or of a batch plan's run."),
    ("body_too_large", "Send the data in parts."),
    ("cancelled", "Post the job again if you still want it."),
    ("cannot_update", "Fit again."),
    ("client_too_slow", "Send the body again, without pauses."),
    ("collinear_regressor", "Leave the regressor out. For what is yet to come, use a scenario."),
    ("conflicting_adjustments", "Change one of the two adjustments that it names."),
    ("database_unavailable", "Repeat the request after `Retry-After`."),
    ("deadline_exceeded", "Use less data or a simpler model, or raise `timeout`."),
    ("disk_full", "Free space on the database's disk, and repeat the request."),
    ("duplicate_period", "Keep one of the period's values, or choose series with `only`."),
    ("empty_selection", "Try the same filters on `GET /v1/series`."),
    ("empty_series", "Give at least one value."),
    ("file_too_large", "Split the file, or save only the table that you need."),
    ("fit_failed", "Read the cause, and try another model, transform or range."),
    ("fit_not_found", "Give a fit job's id, or a `fit_id` of a batch or a hierarchy."),
    ("forecast_not_found", "Fit the series to the end of its data, or run its plan."),
    ("foreign_host", "Use the address that the server listens on, or give the server a key."),
    ("foreign_origin", "Allow the page's origin with `--cors-origin`."),
    ("frequency_mismatch", "Give `frequency`, another id, or `mode=replace`."),
    ("hierarchy_not_found", "Give the id of a hierarchy job, or of a plan that has run."),
    ("idempotency_conflict", "Use a new `Idempotency-Key` for a new request."),
    ("infeasible_parameters", "Change or free the parameters in `fixed`."),
    ("internal_error", "Report it with the request; the server's log has the cause."),
    ("invalid_adjustment", "Correct the adjustment that it names."),
    ("invalid_frequency", "Give `frequency` to put the series on one grid, or ask for a coarser one."),
    ("invalid_header", "Correct the header that it names."),
    ("invalid_hierarchy", "Correct the group that it names."),
    ("invalid_id", "Use letters, digits, `.`, `_` and `-`, beginning with a letter or a digit."),
    ("invalid_json", "Send one JSON object, in UTF-8."),
    ("invalid_level", "Give levels in percent, from 1 to 99.999."),
    ("invalid_option", "Correct the import's option that it names."),
    ("invalid_period", "Write periods as 2016, 2016-Q1, 2016-01 or 2016-01-29."),
    ("invalid_quantile", "Give probabilities such as 0.1."),
    ("invalid_query", "Correct the query parameter that it names."),
    ("invalid_request", "Correct the field that it names."),
    ("invalid_value", "Correct the value, or store the series as another kind or in other units."),
    ("job_finished", "Nothing: a job that has ended cannot be cancelled."),
    ("job_not_finished", "Wait for it with `GET /v1/jobs/{id}?wait=60`."),
    ("job_not_found", "Take the id from `GET /v1/jobs`; retention may have deleted it."),
    ("limit_exceeded", "Ask for less, or in parts; it names the limit."),
    ("member_ended", "Store the member's later values, or take it out of its groups."),
    ("method_not_allowed", "Use a method from the `Allow` header."),
    ("missing_future_values", "Store or list the regressor's future, or give it `future`."),
    ("missing_location", "Give each series a `location`, or use other weights."),
    ("missing_year", "Give `year`."),
    ("newer_format", "Upgrade ramal, or fit again."),
    ("no_table", "Give `sheet`, `delimiter` or the columns, or save the table alone."),
    ("non_positive_values", "Exclude those periods, or use a model or transform that allows them."),
    ("not_ready", "Repeat the request after `Retry-After`."),
    ("parts_exceed_total", "Correct the data, start later with `from`, or give the group another name."),
    ("plan_not_found", "Take the id from `GET /v1/plans`."),
    ("precondition_failed", "Read the series again, and repeat the write with its new ETag."),
    ("queue_full", "Repeat the request after `Retry-After`."),
    ("read_only_key", "Use a read-write key."),
    ("route_not_found", "Take the route from `/docs`."),
    ("scenario_in_use", "Save its plans without it first."),
    ("scenario_not_found", "Take the id from `GET /v1/scenarios`."),
    ("series_failed", "Read the causes at `GET /v1/batches/{id}/items?status=failed`."),
    ("series_not_found", "Store the series, or correct the id."),
    ("server_busy", "Repeat the request after `Retry-After`, or raise `--request-memory`."),
    ("too_few_values", "Give more data, a wider range or a simpler model."),
    ("too_many_connections", "Repeat the request after `Retry-After`, or raise `--max-connections`."),
    ("too_many_uploads", "Repeat the request after `Retry-After`."),
    ("too_many_waiting", "Leave `wait` out and poll the job, or raise `--max-waiting`."),
    ("unauthorized", "Send a key as `Authorization: Bearer` or `X-API-Key`."),
    ("unknown_parameter", "Take the names for `fixed` from a fit's `parameters`."),
    ("unknown_series", "Give every series that the request names."),
    ("unreadable_body", "Send it again."),
    ("unreadable_cell", "Correct the cell that it names, or leave its series out with `only`."),
    ("unreadable_file", "Download or save the file again."),
    ("version_not_found", "Ask for a version from 1 to the series' `version`."),
    ("worker_lost", "Look in the server's log for why workers stop, often memory, and post the job again."),
];

/// Lists the codes under each schema's `code`: as a table for people, and as `x-codes` for programs. They are not an
/// `enum`, which would make a generated client refuse a code that a later release adds.
pub fn describe(schemas: &mut Value) {
    let warnings: Vec<_> = Code::ALL.iter().map(|code| (code.name(), code.advice())).collect();
    for (schema, codes) in [("Problem", ERRORS), ("Warning", &warnings)] {
        let rows: String = codes.iter().map(|(code, advice)| format!("\n| `{code}` | {advice} |")).collect();
        let listed: Map<String, Value> =
            codes.iter().map(|(code, advice)| (code.to_string(), (*advice).into())).collect();
        let field = &mut schemas[schema]["properties"]["code"];
        field["description"] =
            format!("Stable, for programs to match on.\n\n| Code | What to do |\n|---|---|{rows}").into();
        field["x-codes"] = listed.into();
    }
}

#[cfg(test)]
mod tests {
    use std::{collections::BTreeSet, path::Path};

    use super::*;

    /// The sources of all crates, without white space.
    fn sources(folder: &Path, all: &mut String) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                sources(&path, all);
            } else if path.extension().is_some_and(|ending| ending == "rs") && !path.ends_with("codes.rs") {
                all.extend(std::fs::read_to_string(path).unwrap().split_whitespace());
            }
        }
    }

    /// The code that `text` begins with.
    fn code(text: &str) -> Option<&str> {
        let (code, _) = text.strip_prefix('"')?.split_once('"')?;
        (!code.is_empty() && code.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_')).then_some(code)
    }

    #[test]
    fn the_list_has_every_code_that_is_raised_and_no_other() {
        let mut text = String::new();
        for folder in ["src", "engine/src", "forecast/src", "import/src"] {
            sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &mut text);
        }
        let text = text.replace("axum::Error::new(", "");
        let after = |marker: &'static str| text.split(marker).skip(1);
        let made = ["Error::new(", "Failure::new(", "Problem::unusable("].into_iter().flat_map(after);
        let with_status = after("StatusCode::")
            .filter_map(|rest| rest.trim_start_matches(|c: char| c.is_ascii_uppercase() || c == '_').strip_prefix(','));
        let mapped = after("fncode(&self)").flat_map(|rest| rest.split('}').next().unwrap().split("=>"));
        let raised: BTreeSet<&str> = made.chain(with_status).chain(mapped).filter_map(code).collect();

        let listed: BTreeSet<&str> = ERRORS.iter().map(|(code, _)| *code).collect();
        assert!(raised.len() > 50);
        assert_eq!(raised.difference(&listed).collect::<Vec<_>>(), [&""; 0], "list these");
        assert!(listed.iter().all(|code| text.contains(&format!("\"{code}\""))), "a listed code is never raised");
    }
}
