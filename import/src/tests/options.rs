//! Each option overrides its guess.

use ramal_engine::series::Frequency;

use super::*;
use crate::{DateOrder, Decimal};

fn with(set: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    set(&mut options);
    options
}

#[test]
fn decimal_and_date_order_settle_what_the_file_cannot() {
    let file = "date;a\n01/02/2016;87.534\n";
    let options = |decimal, order| with(|options| (options.decimal, options.date_order) = (Some(decimal), Some(order)));
    assert_eq!(accepted(file, &options(Decimal::Comma, DateOrder::Dmy)), ["a daily 2016-02-01=87534"]);
    assert_eq!(accepted(file, &options(Decimal::Point, DateOrder::Mdy)), ["a daily 2016-01-02=87.534"]);
    assert_eq!(refused("date;a\n2016-01;1.5\n", &options(Decimal::Comma, DateOrder::Dmy)).code(), "unreadable_cell");
}

#[test]
fn frequency_places_dates_and_picks_among_totals() {
    let options = |frequency| with(|options| options.frequency = Some(frequency));
    let monthly = accepted("date,a\n01/01/2016,1\n01/02/2016,2\n", &options(Frequency::Monthly));
    assert_eq!(monthly, ["a monthly 2016-01=1 2016-02=2"]);
    assert_eq!(accepted(fixture("mixed_frequencies.csv"), &options(Frequency::Yearly)), ["indonesia yearly 2015=100"]);
    assert_eq!(refused(fixture("weekend_quote.csv"), &options(Frequency::BusinessDaily)).code(), "invalid_period");
}

#[test]
fn year_dates_the_first_month() {
    let found = accepted("Gate,Dec,Jan\nBali,1,2\n", &with(|options| options.year = Some(2015)));
    assert_eq!(found, ["bali monthly 2015-12=1 2016-01=2"]);
}

#[test]
fn a_sheet_is_chosen_by_name_or_position() {
    let sheet = |name: &str| with(|options| options.sheet = Some(name.into()));
    for (file, name) in [("workbook.xlsx", "kurs"), ("workbook.xls", "3"), ("workbook.ods", "Kurs")] {
        assert_eq!(
            accepted(fixture(file), &sheet(name)),
            ["kurs monthly 2016-01=13.846 2016-02=13.395 2016-03=13.276"]
        );
    }
    assert!(refused(fixture("workbook.xlsx"), &sheet("Data")).to_string().contains("\"Notes\", \"Pintu\", \"Kurs\""));
}

#[test]
fn encoding_and_delimiter_can_be_named() {
    let options =
        with(|options| (options.encoding, options.delimiter) = (Some("windows-1251".into()), Some("~".into())));
    assert_eq!(read(b"period~\xd1\xee\xf7\xe8\n2016~1\n", &options).unwrap().series[0].name, "Сочи");
    assert_eq!(refused("a", &with(|options| options.encoding = Some("morse".into()))).code(), "invalid_option");
}

#[test]
fn only_id_and_prefix_choose_and_name_series() {
    let file = "Country,Code,2015,2016\n\"Korea, Rep.\",KOR,1,2\nJapan,JPN,3,4\nFiji,FJI,87.534,-\n";
    let only = |labels: &str| with(|options| options.only = vec![labels.into()]);
    assert_eq!(accepted(file, &only("korea, rep.")), ["korea-rep-kor yearly 2015=1 2016=2"]);
    assert_eq!(accepted(file, &only("KOR,japan-jpn")).len(), 2);
    assert!(refused(file, &only("Peru")).to_string().contains("Japan / JPN"));
    let named = |labels| ReadOptions { id: Some("jp".into()), prefix: Some("wb".into()), ..only(labels) };
    assert_eq!(accepted(file, &named("Japan")), ["wb-jp yearly 2015=3 2016=4"]);
    assert_eq!(refused(file, &named("Japan,KOR")).code(), "invalid_option");
    assert_eq!(refused(file, &with(|options| options.prefix = Some("a b".into()))).code(), "invalid_option");
}

#[test]
fn year_places_years_of_two_digits() {
    let from = |year| with(|options| options.year = Some(year));
    assert_eq!(accepted("year,a\n18,2\n17,1\n", &from(1917)), ["a yearly 1917=1 1918=2"]);
    let counted = "year,quarter,a\n1,4,10\n2,1,20\n";
    assert_eq!(refused(counted, &ReadOptions::default()).code(), "missing_year");
    assert_eq!(accepted(counted, &from(2015)), ["a quarterly 2015-Q4=10 2016-Q1=20"]);
}

#[test]
fn year_dates_the_first_month_of_every_series() {
    let file = "gate,month,visits\nBali,Nov,1\nBali,Dec,2\nBali,Jan,3\nBali,Feb,4\nBatam,Jan,5\nBatam,Feb,6\n";
    let found = accepted(file, &with(|options| options.year = Some(2015)));
    assert_eq!(found, ["bali monthly 2015-11=1 2015-12=2 2016-01=3 2016-02=4", "batam monthly 2015-01=5 2015-02=6"]);
}

#[test]
fn a_total_taken_alone_still_loses_the_zeros_of_empty_months() {
    let only = with(|options| options.only = vec!["All markets".into()]);
    assert_eq!(accepted(fixture("zero_totals_across.csv"), &only), ["all-markets monthly 2024-01=6744 2024-02=7153"]);
}

#[test]
fn year_never_dates_months_that_stand_under_years_of_their_own() {
    let options = with(|options| options.year = Some(2010));
    let with_units = "Month,2010/11,2011/12\nunit,people,people\nDec,41,45\nJan,42,46\n\nYear,All\n2009,90\n2010,83\n";
    assert!(accepted(with_units, &options)[0].ends_with("2010-12=41 2011-01=42 2011-12=45 2012-01=46"));
    let months_last = "2010/11,2011/12,Month\n41,45,Nov\n42,46,Dec\n43,47,Jan\n";
    assert!(accepted(months_last, &options)[0].ends_with("2011-01=43 2011-11=45 2011-12=46 2012-01=47"));
}
