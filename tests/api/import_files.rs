//! Downloaded tables, from the upload to the stored series.

use serde_json::json;

use crate::harness::{Server, column};

/// A year's table of gates by month, with a title, the year on a row of its own and an annual total.
fn gates(year: u32) -> String {
    let months = "Januari,Februari,Maret,April,Mei,Juni,Juli,Agustus,September,Oktober,November,Desember,Tahunan";
    let values = |base: u32| (1..=13).map(|month| format!(",{}", base + year * 100 + month)).collect::<String>();
    let rows = format!("Ngurah Rai{}\nBatam{}\nEntikong{}\n", values(100_000), values(0), ",-".repeat(13));
    format!("\u{feff}Pintu Masuk\n,\"Kunjungan per bulan, 2008 - 2017\"\n,{year}\n,{months}\n{rows}")
}

#[test]
fn two_yearly_tables_build_one_series_per_gate() {
    let server = Server::start();
    let import = |year| server.send("POST", "/v1/imports", &[], gates(year).as_bytes()).expect(200);
    for year in [2014, 2015] {
        assert_eq!(column(&import(year)["series"], "id"), json!(["ngurah-rai", "batam"]));
    }
    let batam = server.get("/v1/series/batam").expect(200);
    let expected: Vec<f64> = (201_401..=201_412).chain(201_501..=201_512).map(f64::from).collect();
    assert_eq!(json!([batam["start"], batam["end"]]), json!(["2014-01", "2015-12"]));
    assert_eq!(column(&batam["observations"], "value"), json!(expected));
    import(2014);
    assert_eq!(server.get("/v1/series/batam").expect(200), batam);
}

#[test]
fn a_refusal_has_the_status_of_its_cause() {
    let server = Server::start();
    let import = |query: &str, file: &[u8]| server.send("POST", &format!("/v1/imports?{query}"), &[], file);
    import("", include_bytes!("../../import/tests/fixtures/far_cell.xls")).problem(413, "file_too_large");
    import("", b"%PDF-1.7").problem(400, "unreadable_file");
    let unclear = b"period,Bali\n2016-01,87.534\n";
    assert!(import("", unclear).problem(422, "ambiguous_number").contains("decimal=comma"));
    let settled = import("decimal=comma&dry_run=true", unclear).expect(200);
    assert_eq!(settled["series"][0]["observations"][0]["value"], 87_534.0);
}
