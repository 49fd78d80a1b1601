//! `ramal forecast`.

use std::{io::Write, path::Path, process::Stdio};

use serde_json::Value;

use crate::harness::{ramal, sheet};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/arrivals.csv");

/// Whether it succeeded, and what it wrote to standard output and error.
fn forecast(folder: &Path, arguments: &[&str], input: &str) -> (bool, String, String) {
    let mut command = ramal();
    command.arg("forecast").args(arguments).current_dir(folder);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    (output.status.success(), String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_file_gives_a_table_with_the_years_total_and_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let (succeeded, table, _) = forecast(folder.path(), &[SAMPLE, "--only", "Airport"], "");
    assert!(succeeded && table.starts_with("Airport\n") && table.contains("\n2026-08 "), "{table}");
    assert!(table.lines().any(|line| line.starts_with("2025 total") && line.ends_with("% on 2024")), "{table}");
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);

    for file in ["out.xlsx", "out.svg", "out.json"] {
        let (succeeded, printed, errors) = forecast(folder.path(), &[SAMPLE, "--model", "theta", "-o", file], "");
        assert!(succeeded && printed.is_empty() && errors.contains("warning: [airport] airport collapses"), "{errors}");
    }
    let read = |file: &str| std::fs::read(folder.path().join(file)).unwrap();
    assert_eq!(sheet(&read("out.xlsx"), "Forecasts").height(), 1 + 4 * (60 + 12));
    assert!(read("out.svg").starts_with(b"<svg"));
    let json: Value = serde_json::from_slice(&read("out.json")).unwrap();
    assert_eq!((json["items"].as_array().unwrap().len(), &json["totals"][0]["aggregate"]), (48, &"sum".into()));
}

#[test]
fn it_says_how_it_took_each_series_and_when_a_year_is_an_average() {
    let folder = tempfile::tempdir().unwrap();
    let file = "period,guests,Bali\n2020-Q1,10,2.5\n2020-Q2,20,3.5\n2020-Q3,30,1.5\n2020-Q4,20,2.5\n";
    let (_, table, notes) = forecast(folder.path(), &["-", "--model", "naive"], file);
    assert!(table.contains("2021 total") && table.contains("2021 average"), "{table}");
    let note = |id: &str| notes.lines().find(|line| line.starts_with(&format!("note: {id}:"))).unwrap();
    assert!(note("guests").contains("total; --kind other") && note("bali").contains("average; --kind arrivals"));
    assert!(!forecast(folder.path(), &["-", "--model", "naive", "--kind", "other"], file).2.contains("note:"));
}

#[test]
fn a_series_that_fails_is_named_and_the_others_are_still_written() {
    let folder = tempfile::tempdir().unwrap();
    let file = "year,long,short\n2020,10,\n2021,20,\n2022,30,5\n";
    let (succeeded, table, errors) =
        forecast(folder.path(), &["-", "--format", "csv", "--model", "drift", "--horizon", "1"], file);
    assert_eq!(table.lines().nth(1), Some("long,long,2023,2023-01-01,,40,40,40,40,40,false"));
    assert!(!succeeded && errors.contains("error: short: ") && errors.contains("1 of 2 series"), "{errors}");
}

#[test]
fn a_mistake_is_named_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(SAMPLE, folder.path().join("in.csv")).unwrap();
    for (arguments, words) in [
        (&["absent.csv"][..], "cannot read absent.csv"),
        (&["in.csv", "--model", "prophet"], "holt_winters"),
        (&["in.csv", "--horizon", "0"], "horizon is 0"),
        (&["in.csv", "--only", "Nowhere"], "Nowhere"),
        (&["in.csv", "--format", "xlsx"], "--output"),
        (&["in.csv", "-o", "out.pdf"], "names no format"),
        (&["in.csv", "-o", "./in.csv"], "is to be read"),
    ] {
        let (succeeded, printed, errors) = forecast(folder.path(), arguments, "");
        assert!(!succeeded && printed.is_empty() && errors.contains(words), "{arguments:?}: {errors}");
    }
}

#[test]
fn a_file_adds_up_under_a_scenario() {
    let folder = tempfile::tempdir().unwrap();
    let run = |adjustment: &str| {
        std::fs::write(folder.path().join("s.json"), format!(r#"{{"name": "x", "adjustments": [{adjustment}]}}"#))
            .unwrap();
        let flags =
            [SAMPLE, "--add-up", "--scenario", "s.json", "--model", "theta", "--horizon", "1", "--format", "json"];
        forecast(folder.path(), &flags, "")
    };
    let (succeeded, json, errors) = run(r#"{"series": "ferry", "add": 1000}"#);
    assert!(succeeded, "{errors}");
    let json: Value = serde_json::from_str(&json).unwrap();
    let (total, parts) = json["items"].as_array().unwrap().split_last().unwrap();
    let number = |row: &Value, field: &str| row[field].as_f64().unwrap();
    assert_eq!(total["series"], "total");
    assert!((parts.iter().map(|row| number(row, "point")).sum::<f64>() - number(total, "point")).abs() < 1e-6);
    assert!((number(total, "point") - number(total, "baseline") - 1000.0).abs() < 1e-6);

    let (succeeded, printed, errors) = run(r#"{"series": "fery", "add": 1000}"#);
    assert!(!succeeded && printed.is_empty() && errors.contains("adjustments[0]"), "{errors}");
}
