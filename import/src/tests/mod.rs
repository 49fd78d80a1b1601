//! The importer, tried as a whole.

mod forms;
mod fuzz;
mod kinds;
mod languages;
mod ledger;
mod limits;
mod names;
mod options;
mod random_layouts;
mod refusals;
mod sheets;
mod sums;

use std::{
    fs,
    io::{Cursor, Write},
    path::{Path, PathBuf},
};

use zip::{ZipWriter, write::SimpleFileOptions};

use super::{ImportError, ReadOptions, Table, read};

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

fn fixture(name: &str) -> Vec<u8> {
    fs::read(fixtures().join(name)).unwrap()
}

/// The names of the fixtures that are tables.
fn fixture_names() -> Vec<String> {
    let names = fs::read_dir(fixtures()).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = names.filter(|name| name != "expected.txt" && !name.ends_with(".py")).collect();
    names.sort();
    names
}

/// One line for each series: its id, its frequency and its observations.
fn lines(table: &Table) -> Vec<String> {
    let line = |each: &super::ImportedSeries| {
        let points: String = each.series.observations().map(|(period, value)| format!(" {period}={value}")).collect();
        format!("{} {}{points}", each.id, each.series.frequency())
    };
    table.series.iter().map(line).collect()
}

fn accepted(file: impl AsRef<[u8]>, options: &ReadOptions) -> Vec<String> {
    lines(&read(file.as_ref(), options).unwrap())
}

fn refused(file: impl AsRef<[u8]>, options: &ReadOptions) -> ImportError {
    read(file.as_ref(), options).map(|table| lines(&table)).unwrap_err()
}

/// The message of the first warning with this code.
fn warning(file: impl AsRef<[u8]>, code: &str) -> Option<String> {
    let warnings = read(file.as_ref(), &ReadOptions::default()).unwrap().warnings;
    warnings.into_iter().find(|warning| warning.code == code).map(|warning| warning.message)
}

fn pack(parts: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in parts {
        archive.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
