//! Every fixture gives what `expected.txt` lists under its name: series, then `!` warnings; or a `?` refusal.

use super::*;

#[test]
fn every_fixture_reads_as_listed() {
    let listing = String::from_utf8(fixture("expected.txt")).unwrap();
    let mut listed = Vec::new();
    let mut wrong = Vec::new();
    for entry in listing.trim_end().split("\n\n") {
        let (name, expected) = entry.split_once('\n').unwrap();
        let mut found = match read(&fixture(name), &ReadOptions::default()) {
            Ok(table) => {
                let warnings = table.warnings.iter().map(|warning| format!("! {}", warning.code));
                lines(&table).into_iter().chain(warnings).collect()
            }
            Err(error) => vec![format!("? {}", error.code())],
        };
        found.dedup();
        if found.join("\n") != expected {
            wrong.push(format!("{name}\n{}", found.join("\n")));
        }
        listed.push(name);
    }
    assert!(wrong.is_empty(), "read otherwise than listed:\n\n{}\n", wrong.join("\n\n"));
    assert_eq!(listed, fixture_names());
}

#[test]
fn the_interpretation_names_each_guess() {
    let read = |name| serde_json::json!(read(&fixture(name), &ReadOptions::default()).unwrap().interpretation);
    let expected = serde_json::json!({
        "format": "csv", "encoding": "utf-8", "delimiter": ";", "sheet": null, "sheets": [],
        "layout": "periods down column E, rows 3 to 5; values in columns C, D",
        "decimal": "comma", "date_order": "mdy", "year": null, "frequency": "business_daily",
        "skipped": ["column A \"NO\": row numbers", "column B \"Nilai\": remarks"],
    });
    assert_eq!(read("date_last_newest_first.csv"), expected);
    assert_eq!(read("workbook.ods")["sheets"], serde_json::json!(["Notes", "Pintu", "Kurs"]));
    assert_eq!(read("workbook.ods")["sheet"], "Pintu");
    assert_eq!(read("year_in_title.csv")["year"], 2016);
}

#[test]
fn names_keep_the_files_own_words() {
    let names = |name| {
        let table = read(&fixture(name), &ReadOptions::default()).unwrap();
        table.series.into_iter().map(|each| each.name).collect::<Vec<_>>()
    };
    assert_eq!(names("long.csv"), ["bali", "=1+1"]);
    assert_eq!(names("grouped_rows.csv"), ["Bali", "Udara / Lainnya", "Batam", "Laut / Lainnya"]);
    assert_eq!(names("windows_1252_cr.csv"), ["Côte d’Azur"]);
}

#[test]
fn each_years_file_of_a_table_gives_the_same_ids() {
    for table in [
        "Wisman YEAR\nBulan,Nilai\nJan,1\n",
        "Hunian hotel, YEAR\nTahun,Jan,Feb\nYEAR,1,2\n",
        ",YEAR,\n,Jan,Feb\nBali,1,2\n",
    ] {
        let id =
            |year| read(table.replace("YEAR", year).as_bytes(), &ReadOptions::default()).unwrap().series.remove(0).id;
        assert_eq!(id("2015"), id("2016"));
    }
}

#[test]
fn our_own_csv_comes_back_whatever_its_ids_and_values_resemble() {
    for id in ["may", "2016", "na", "x", "total", "7", "q1", "date", "y", "usd_idr.close"] {
        for (first, second) in [("1990", "1991"), ("2015", "2016"), ("2016-Q1", "2016-Q2"), ("2016-01", "2016-02")] {
            for (one, two) in [("2016", "2017"), ("1.234", "-87.534"), ("1", "2"), ("0.000001", "201601")] {
                let file = format!("series,period,value\n{id},{first},{one}\n{id},{second},{two}\n");
                let found = read(file.as_bytes(), &ReadOptions::default()).map(|table| lines(&table).concat());
                let is_same = |line: &String| {
                    line.starts_with(&format!("{id} ")) && line.ends_with(&format!("ly {first}={one} {second}={two}"))
                };
                assert!(found.as_ref().is_ok_and(is_same), "{file}{found:?}");
            }
        }
    }
}
