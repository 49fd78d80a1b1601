//! Ids that name no subject are warned of, and take what the file knows.

use super::*;

fn ids_and_names(file: impl AsRef<[u8]>, options: &ReadOptions) -> Vec<String> {
    let series = read(file.as_ref(), options).unwrap().series;
    series.iter().map(|each| format!("{}: {}", each.id, each.name)).collect()
}

#[test]
fn a_generic_id_is_warned_of_in_any_column() {
    let warning = |heading: &str| warning(format!("period,Bali,{heading}\n2016,1,2\n"), "generic_id");
    for heading in
        ["Close", "Adj Close", "kurs", "Kurs Tengah", "JUMLAH", "Total", "Exchange rate", "Harga (Rp)", "Vol."]
    {
        assert!(warning(heading).is_some_and(|message| message.contains("prefix")), "{heading}");
    }
    for heading in ["USD", "Kurs USD", "Close IDR=X", "Total Asia", "Jumlah wisman", "High income", "51"] {
        assert_eq!(warning(heading), None, "{heading}");
    }
}

#[test]
fn a_currency_in_the_title_goes_into_the_name_and_leaves_the_id() {
    let named = |title: &str| ids_and_names(format!("{title}\nDate,Close,Bali\n2016,1,2\n"), &ReadOptions::default());
    for (title, name) in [
        ("Kurs Transaksi SGD", "Close / SGD"),
        ("USD/IDR Historical Data", "Close / USD/IDR"),
        ("Kurs EUR terhadap IDR", "Close / EUR/IDR"),
        ("Ticker: BBCA.JK", "Close / BBCA.JK"),
        ("Currency,JPY", "Close / JPY"),
        ("Rates of USD, EUR and JPY", "Close"),
    ] {
        assert_eq!(named(title), [format!("close: {name}"), "bali: Bali".into()], "{title}");
    }
}

#[test]
fn a_prefix_stands_for_the_ticker_and_only_knows_the_plain_label() {
    let only = ReadOptions { only: vec!["adj-close".into()], ..ReadOptions::default() };
    let file = fixture("ticker_row_single.csv");
    assert_eq!(ids_and_names(&file, &only), ["adj-close-audusd-x: Adj Close / AUDUSD=X"]);
    let prefixed = ReadOptions { prefix: Some("aud".into()), ..only };
    assert_eq!(ids_and_names(&file, &prefixed), ["aud-adj-close: Adj Close / AUDUSD=X"]);
}

#[test]
fn a_json_wrapper_may_name_the_ticker() {
    let rows = r#"[{"date": "2016-01-04", "close": 1.0829}, {"date": "2016-01-05", "close": 1.0744}]"#;
    for facts in [r#""symbol": "EUR/USD""#, r#""meta": {"2. Symbol": "EUR/USD", "interval": "1day"}"#] {
        let file = format!(r#"{{{facts}, "values": {rows}}}"#);
        assert_eq!(ids_and_names(file, &ReadOptions::default()), ["close: close / EUR/USD"]);
    }
}

#[test]
fn quotes_take_their_currencies_from_the_files_name() {
    let named = |name: &str| {
        let options = ReadOptions { filename: Some(name.into()), ..ReadOptions::default() };
        ids_and_names("Date,Price\n2016-01-04,13918\n", &options)
    };
    for name in ["USD_IDR Historical Data.csv", "Data Historis USD_IDR (1).csv", "EUR_GBP/usdidr.csv"] {
        assert_eq!(named(name), ["price-usd-idr: Price / USD/IDR"], "{name}");
    }
    assert_eq!(named("prices in USD.csv"), ["price: Price"]);
}
