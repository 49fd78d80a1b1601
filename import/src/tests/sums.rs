//! Totals are found wherever tables put them, and chance is not taken for one.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::*;

fn sums(file: impl AsRef<[u8]>) -> Vec<String> {
    sums_with(file, &ReadOptions::default())
}

fn sums_with(file: impl AsRef<[u8]>, options: &ReadOptions) -> Vec<String> {
    let table = read(file.as_ref(), options).unwrap();
    assert!(table.warnings.iter().all(|warning| warning.code != "sums_incomplete"));
    table.sums.iter().map(|sum| format!("{}={}", sum.id, sum.parts.join("+"))).collect()
}

/// A table of three years. Each row is a label and the letters whose random values it adds up, such as `Air:ab`.
fn table(rows: &str) -> String {
    let value = |letter: u8, year: u64| Random::seed_from_u64(u64::from(letter) * 10 + year).random_range(1000..90_000);
    let line = |row: &str| {
        let (label, letters) = row.split_once(':').unwrap_or((row, row));
        let sum = |year| letters.bytes().map(|letter| value(letter, year)).sum::<u32>();
        format!("{},{},{},{}\n", label.replace('_', " "), sum(0), sum(1), sum(2))
    };
    format!("Gate,2015,2016,2017\n{}", rows.split(' ').map(line).collect::<String>())
}

#[test]
fn totals_stand_before_after_or_among_their_parts() {
    let nested = ["air=a+b", "sea=c+d", "all=air+sea"];
    assert_eq!(sums(table("a b Air:ab c d Sea:cd All:abcd")), nested);
    assert_eq!(sums(table("Air:ab a b Sea:cd c d All:abcd")), nested);
    assert_eq!(sums(table("a c b d Air:ab Sea:cd All:abcd")), nested);
    assert_eq!(sums(table("All:abcd Air:ab a b Sea:cd c d")), ["all=air+sea", "air=a+b", "sea=c+d"]);
    assert_eq!(sums(table("x a b All:ab y")), ["all=a+b"]);
    let sorted = sums(table("a b c d e f g h i Indonesia:abcdefghijklmnopqr j k l m n o p q r"));
    assert_eq!(sorted, ["indonesia=a+b+c+d+e+f+g+h+i+j+k+l+m+n+o+p+q+r"]);
}

#[test]
fn a_group_keeps_its_only_part_and_its_empty_ones_but_a_copy_is_no_sum() {
    assert_eq!(sums(table("Air:ab a b Shut: Sea:c c Total:abc")), ["air=a+b+shut", "sea=c", "total=air+sea"]);
    assert_eq!(sums(table("a b Jumlah:ab Other: Total:ab")), ["jumlah=a+b", "total=jumlah+other"]);
    assert_eq!(sums(table("Adj_Close:a Close:a b")), [""; 0]);
}

#[test]
fn crossed_labels_add_up_both_ways() {
    let rows = "Bali,Men:a Bali,Women:b Bali,Both:ab Batam,Men:c Batam,Women:d Batam,Both:cd \
                All,Men:ac All,Women:bd All,Both:abcd";
    let expected = [
        "bali-both=bali-men+bali-women",
        "batam-both=batam-men+batam-women",
        "all-men=bali-men+batam-men",
        "all-women=bali-women+batam-women",
        "all-both=all-men+all-women",
    ];
    assert_eq!(sums(table(rows).replacen("Gate", "Gate,Sex", 1)), expected);
}

#[test]
fn rounding_gaps_and_changes_do_not_hide_a_sum_but_a_wrong_total_is_none() {
    let file = |last| {
        format!(
            "year,A,A growth,B,All\n2014,,,,7000\n2015,4120,1,3330,7460\n2016,4310,5,,4310\n2017,4470,4,3580,{last}\n"
        )
    };
    assert_eq!(sums(file(8040)), ["all=a+b"]);
    assert_eq!(sums(file(8090)), [""; 0]);
    assert_eq!(sums("year,In,Out,Net\n2015,41.25,-50.5,-9.25\n2016,43.5,-12.75,30.75\n"), ["net=in+out"]);
}

#[test]
fn chance_finds_no_sums_among_many_series_and_a_total_of_them_is_found() {
    let random = &mut Random::seed_from_u64(1);
    let rows: Vec<[u32; 3]> = (0..20_000).map(|_| [(); 3].map(|()| random.random_range(0..30))).collect();
    let lines: String = rows.iter().enumerate().map(|(row, [a, b, c])| format!("s{row},{a},{b},{c}\n")).collect();
    let file = format!("name,2015,2016,2017\n{lines}");
    assert_eq!(sums(&file), [""; 0]);
    assert_eq!(sums(file.replace("\ns", "\nTotal s")), [""; 0]);
    let [a, b, c] = [0, 1, 2].map(|year| rows.iter().map(|row| row[year]).sum::<u32>());
    let found = sums(format!("{file}Total,{a},{b},{c}\n"));
    assert_eq!(found.iter().map(|sum| sum.split('+').count()).collect::<Vec<_>>(), [rows.len()]);
}

#[test]
fn one_mistyped_cell_is_named_and_its_sums_stand() {
    let level = [100, 120, 90, 140, 110, 130, 95];
    let value = |gate: i64, month: usize| level[month] * (gate * 37 + 50) + (gate + 3) * (month as i64 * 7 % 5);
    let rows: [(&str, &[i64]); 7] = [
        ("a", &[1]),
        ("b", &[2]),
        ("air", &[1, 2]),
        ("c", &[3]),
        ("d", &[5]),
        ("sea", &[3, 5]),
        ("all", &[1, 2, 3, 5]),
    ];
    for ((mistyped, _), month) in rows.into_iter().flat_map(|row| (0..7).map(move |month| (row, month))) {
        let line = |(label, gates): (&str, &[i64])| {
            let cell = |at| {
                gates.iter().map(|gate| value(*gate, at)).sum::<i64>()
                    * if (label, at) == (mistyped, month) { 10 } else { 1 }
            };
            format!("{label}{}\n", (0..7).map(|at| format!(",{}", cell(at))).collect::<String>())
        };
        let file = format!("Gate,2010,2011,2012,2013,2014,2015,2016\n{}", rows.map(line).concat());
        assert_eq!(sums(&file), ["air=a+b", "sea=c+d", "all=air+sea"], "{file}");
        let warnings = read(file.as_bytes(), &ReadOptions::default()).unwrap().warnings;
        let [slip] = &warnings[..] else { panic!("{file}{warnings:?}") };
        assert_eq!(
            (slip.series.as_deref(), slip.period.unwrap().to_string()),
            (Some(mistyped), (2010 + month).to_string())
        );
        assert_eq!(slip.value, slip.expected.map(|right| right * 10.0));
    }
}

#[test]
fn sums_allow_for_the_series_that_are_left_out() {
    let only = |labels: &str| {
        let options = ReadOptions { only: vec![labels.into()], ..ReadOptions::default() };
        sums_with(table("a b Air:ab c d Sea:cd All:abcd"), &options)
    };
    assert_eq!(only("a,b,c,d,All"), ["all=a+b+c+d"]);
    assert_eq!(only("a,Air,c,d,All"), ["air=a", "all=air+c+d"]);
    assert_eq!(only("a,b"), [""; 0]);
}

#[test]
fn columns_of_regions_give_groups_and_other_columns_do_not() {
    let rows = "Laos,ASEAN,Asia:a Brunei,ASEAN,Asia:b Japan,East,Asia:c Spain,South,Europe:d Italy,South,Europe:e";
    let file = |rows: &str, headings: &str| format!("Arrivals\n{}", table(rows).replacen("Gate", headings, 1));
    let south = "south=spain-south-europe+italy-south-europe";
    let groups =
        ["asean=laos-asean-asia+brunei-asean-asia", "east=japan-east-asia", south, "asia=asean+east", "europe=south"];
    assert_eq!(sums(file(rows, "Market,Region,Continent")), groups);
    assert_eq!(sums(file(rows, "Market,Unit,Method")), [""; 0]);
    let with_total = sums(file(&format!("{rows} Total,South,Europe:de"), "Market,Region,Continent"));
    assert!(
        with_total.contains(&"europe=total-south-europe".into()) && !with_total.contains(&south.into()),
        "{with_total:?}"
    );

    let crossed = "Laos,Asia,Air:a Laos,Asia,Sea:b Japan,Asia,Air:c Japan,Asia,Sea:d Peru,America,Air:e";
    assert_eq!(
        sums(file(crossed, "Market,Region,Means"))[..2],
        ["asia-air=laos-asia-air+japan-asia-air", "asia-sea=laos-asia-sea+japan-asia-sea"]
    );
}
