//! The kind that a file suggests, and the kind that the option gives.

use ramal_engine::series::Kind::{self, Arrivals, ExchangeRate, Other};

use super::*;
use crate::KindChoice;

fn suggested(file: &str) -> Vec<Kind> {
    let series = read(file.as_bytes(), &ReadOptions::default()).unwrap().series;
    series.iter().map(|each| each.suggested_kind).collect()
}

fn with_kind(file: &str, kind: KindChoice) -> Table {
    read(file.as_bytes(), &ReadOptions { kind: Some(kind), ..ReadOptions::default() }).unwrap()
}

fn stored(table: &Table) -> Vec<Option<Kind>> {
    table.series.iter().map(|each| each.kind).collect()
}

#[test]
fn a_label_suggests_its_kind() {
    for (kind, labels) in [
        (Arrivals, "visitors|Jumlah Wisman|Passenger volume|Hong Kong SAR arrivals|訪日外客数|입국자"),
        (ExchangeRate, "USD|usd_idr|EURUSD|Kurs Jual|Close|Exchange rate (period average)|Japanese yen|US Dollar"),
        (
            Other,
            "Bali|value|Price|Population|Interest rate|Tourist receipts|Visitor growth|Nilai Tukar Petani|Sales USD",
        ),
        (Other, "Foreign exchange reserves|Average nights|Occupancy rate|Volume|Stock exchange|Euro area"),
    ] {
        for label in labels.split('|') {
            assert_eq!(suggested(&format!("period,{label}\n2015,120\n2016,130\n")), [kind], "{label}");
        }
    }
}

#[test]
fn a_title_or_a_shared_heading_speaks_for_all_series() {
    for (file, kinds) in [
        ("Foreign arrivals\nGate,2015,2016\nBali,5,6\nGrowth,1,20\n", vec![Arrivals, Other]),
        ("month,market,visitors\n2016-01,Japan,5\n2016-01,Hong Kong SAR,6\n", vec![Arrivals, Arrivals]),
        ("Wisman\nAsal,2015,2016\nZona Euro,5,6\nHong Kong Sar,1,2\n", vec![Arrivals, Arrivals]),
        ("Tourists (thousands)\nGate,2015,2016\nBali,5.5,6.5\n", vec![Arrivals]),
        ("Rata-rata lama menginap tamu\nProvinsi,2015,2016\nBali,3,3\n", vec![Other]),
        ("Tourist spending, USD\nMarket,2015,2016\nJapan,900,950\n", vec![Other]),
        ("Kurs tengah\nNegara,2015,2016\nJepang,114.5,115.4\n", vec![ExchangeRate]),
        ("Date,Price,Open,Change %\n2016-01-04,5,6,0.1%\n", vec![ExchangeRate, ExchangeRate, Other]),
        ("Ticker: BBCA.JK\nDate,Open,Close\n2016-01-04,5,6\n", vec![Other, Other]),
        ("Date,High,Low\n2016-01-04,31,24\n", vec![Other, Other]),
    ] {
        assert_eq!(suggested(file), kinds, "{file}");
    }
}

#[test]
fn no_kind_is_suggested_that_the_values_cannot_have() {
    assert_eq!(suggested("period,Net arrivals,Kurs\n2015,5,0\n2016,-5,1\n"), [Other, Other]);
}

#[test]
fn a_stated_kind_spares_the_changes_and_volumes_beside_the_values() {
    let quotes = "Date,Close,Volume,Move\n2016-01-04,5,0,-0.1%\n";
    let table = with_kind(quotes, KindChoice::ExchangeRate);
    assert_eq!(stored(&table), [Some(ExchangeRate), Some(Other), Some(Other)]);
    let note = table.warnings.iter().find(|warning| warning.code == "kind_not_applied").unwrap();
    assert!(note.message.contains("\"Volume\", \"Move\"") && note.message.contains("only"));
    assert_eq!(stored(&with_kind("period,Volume\n2016,5\n", KindChoice::Arrivals)), [Some(Arrivals)]);
    assert_eq!(stored(&with_kind(quotes, KindChoice::Auto)), [Some(ExchangeRate), None, None]);
}

#[test]
fn stated_arrivals_have_no_thousandths() {
    assert_eq!(lines(&with_kind("period,Bali\n2016,87.534\n", KindChoice::Arrivals)), ["bali yearly 2016=87534"]);
}

#[test]
fn values_suggest_a_kind_where_no_word_speaks_against_it() {
    let noise = |step: usize| (step * step * 7919 % 101) as f64 / 100.0 - 0.5;
    let season = |step: usize| [1.0, 0.8, 0.9, 1.1, 1.0, 1.3, 1.6, 1.5, 1.1, 1.0, 0.8, 1.2][step % 12];
    let counts = |step| (9000.0 * season(step) + 400.0 * noise(step)).round();
    let rate = |step| (13_000.0 + 300.0 * (0..=step).map(noise).sum::<f64>()).round() / 1e4;
    let kind = |label: &str, months: usize, value: &dyn Fn(usize) -> f64| {
        let line = |step| format!("{label},{}-{:02},{}\n", 2010 + step / 12, step % 12 + 1, value(step));
        suggested(&format!("series,period,value\n{}", (0..months).map(line).collect::<String>()))[0]
    };
    assert_eq!(
        [kind("Fiji", 60, &counts), kind("Fiji", 12, &counts), kind("Fiji", 60, &rate)],
        [Arrivals, Arrivals, ExchangeRate]
    );
    for label in ["Room price", "Receipts", "Rooms", "Remittances (USD)"] {
        assert_eq!(kind(label, 60, &counts), Other, "{label}");
    }
    let interest = |step| (counts(step) / 150.0).round().min(100.0);
    let prices = |step| 100.0 + step as f64 * 0.31 + noise(step) * 0.3;
    let stock = |step| (rate(step) * 1e4).round();
    let others: [&dyn Fn(usize) -> f64; 4] = [&interest, &prices, &stock, &|step| noise(step) + 0.3];
    assert_eq!(others.map(|value| kind("Fiji", 60, value)), [Other; 4]);
    assert_eq!(kind("Gold", 60, &rate), Other);
}
