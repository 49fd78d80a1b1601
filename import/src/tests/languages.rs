//! Periods, marks and encodings from around the world.

use super::*;

fn series(file: impl AsRef<[u8]>) -> Vec<String> {
    accepted(file, &ReadOptions::default())
}

#[test]
fn months_are_read_down_and_across_under_any_heading() {
    for months in [
        "Set Out Nov",
        "sept. oct. nov.",
        "Eylül Ekim Kasım",
        "wrz paź lis",
        "сентябрь октябрь ноябрь",
        "ก.ย. ต.ค. พ.ย.",
    ] {
        let [one, two, three] = months.split(' ').collect::<Vec<_>>()[..] else { panic!() };
        for file in [
            format!(",2019,,\n,{one},{two},{three}\nBali,50,70,60\n"),
            format!("Bali,aa,bb\n50,{one},2019\n70,{two},2019\n60,{three},2019\n"),
        ] {
            assert_eq!(series(&file), ["bali monthly 2019-09=50 2019-10=70 2019-11=60"], "{file}");
        }
    }
}

#[test]
fn a_short_foreign_month_alone_is_a_label() {
    assert_eq!(series("Year,In,Out\n2015,1,2\n2016,3,4\n")[1], "out yearly 2015=2 2016=4");
    assert_eq!(series("County,2015,2016\nMayo,1,2\n"), ["mayo yearly 2015=1 2016=2"]);
    assert_eq!(series("Año,Mes,Bali\n2015,Mayo,7\n"), ["bali monthly 2015-05=7"]);
}

#[test]
fn only_a_thai_sheet_has_buddhist_years() {
    assert_eq!(series("ประเทศ,2561,2562\nLaos,2561,2562\n"), ["laos yearly 2018=2561 2019=2562"]);
    assert_eq!(series("วันที่,USD\n28/02/2563,31.5\n29/02/2563,31.25\n"), ["usd daily 2020-02-28=31.5 2020-02-29=31.25"]);
    assert_eq!(refused("Country,2561,2562\nLaos,5,6\n", &ReadOptions::default()).code(), "no_table");
}

#[test]
fn packed_dates_are_known_by_their_values_in_any_column() {
    for dates in
        [["20220214", "20220215", "20220216"], ["14022022", "15022022", "16022022"], ["2142022", "2152022", "2162022"]]
    {
        let [one, two, three] = dates;
        let file = format!("Fix,Quando\n5.5,{one}\n5.25,{two}\n5.75,{three}\n");
        assert_eq!(series(&file), ["fix daily 2022-02-14=5.5 2022-02-15=5.25 2022-02-16=5.75"], "{file}");
    }
}

#[test]
fn legacy_encodings_are_told_by_their_text() {
    for (encoding, label) in [
        (encoding_rs::WINDOWS_1251, "Прибытия иностранных туристов"),
        (encoding_rs::WINDOWS_874, "จำนวนนักท่องเที่ยว"),
        (encoding_rs::WINDOWS_1250, "Liczba turystów zagranicznych według państw"),
        (encoding_rs::WINDOWS_1252, "España"),
        (encoding_rs::SHIFT_JIS, "米ドル"),
        (encoding_rs::GBK, "入境游客人数"),
        (encoding_rs::BIG5, "來臺旅客人數"),
        (encoding_rs::EUC_KR, "외래관광객"),
    ] {
        let file = format!("date,{label}\n2016,1\n2017,2\n");
        assert_eq!(read(&encoding.encode(&file).0, &ReadOptions::default()).unwrap().series[0].name, label);
    }
}

#[test]
fn periods_that_cannot_be_read_are_shown() {
    let message = refused("Gate,Kuu,Count\nBali,jaanuar,5\nBali,veebruar,6\n", &ReadOptions::default()).to_string();
    assert!(message.contains("column B: \"jaanuar\", \"veebruar\"") && !message.contains("delimiter"), "{message}");
}

#[test]
fn t1_to_t4_are_quarters_unless_they_are_terminals() {
    let rows = "Año,T1,T2,T3,T4\n2019,11,12,13,14\n";
    assert_eq!(series(rows), ["value quarterly 2019-Q1=11 2019-Q2=12 2019-Q3=13 2019-Q4=14"]);
    assert_eq!(series(format!("Terminales\n{rows}"))[0], "t1 yearly 2019=11");
    assert_eq!(series("Year,T1,T2\n2019,11,12\n")[1], "t2 yearly 2019=12");
    assert_eq!(
        series("Month,T1,T2,T3,T4\n2019-01,11,12,13,14\n2019-02,21,22,23,24\n")[0],
        "t1 monthly 2019-01=11 2019-02=21"
    );
}
