//! Every number is stored, or is part of a period, or lies in a row or column that a warning names.

use std::collections::HashSet;

use rand::{
    RngExt, SeedableRng,
    seq::{IndexedRandom, SliceRandom},
};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::*;

const CASES: u64 = 1500;
const HEADINGS: &str =
    "End-of-Period|Month-end|Year-end|Total|No|Arrivals|Notes|% change|Status|Decimals|Average|Day||Rank";
const MONTHS: [&str; 6] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun"];
/// Marks the place of a number that must be accounted for.
const NUMBER: &str = "@";

/// A table in one of four layouts, with rows and columns of other numbers put in anywhere.
fn table(random: &mut Random) -> Vec<Vec<String>> {
    let row =
        |stub: &[&str], values: usize| stub.iter().copied().chain(vec![NUMBER; values]).map(String::from).collect();
    let mut rows: Vec<Vec<String>> = match random.random_range(0..4) {
        0 => [row(&["Period", "Bali", "Batam"], 0)]
            .into_iter()
            .chain(MONTHS.map(|month| row(&[&format!("{month} 2016")], 2)))
            .collect(),
        1 => [row(&["Year", "Month", "Bali"], 0)]
            .into_iter()
            .chain(MONTHS.map(|month| row(&["2016", month], 1)))
            .collect(),
        2 => {
            vec![row(&["Gate", "2014", "2015", "2016"], 0), row(&["Bali"], 3), row(&["Batam"], 3), row(&["Juanda"], 3)]
        }
        _ => vec![row(&["Year", "Q1", "Q2", "Q3", "Q4"], 0), row(&["2015"], 4), row(&["2016"], 4), row(&["2017"], 4)],
    };
    let headings: Vec<&str> = HEADINGS.split('|').collect();
    for _ in 0..random.random_range(0..3) {
        let (place, heading) = (random.random_range(0..=rows[0].len()), headings.choose(random).unwrap());
        rows.iter_mut().for_each(|row| row.insert(place, NUMBER.into()));
        rows[0][place] = heading.to_string();
    }
    let width = rows[0].len();
    for _ in 0..random.random_range(0..3) {
        let intruder = row(&[headings.choose(random).unwrap()], random.random_range(1..width));
        let place = random.random_range(0..=rows.len());
        rows.splice(place..place, [Vec::new(), intruder].into_iter().skip(random.random_range(0..2)));
    }
    rows
}

/// Whether the messages speak of `column C`, `row 7`, `rows 5 to 9`, or a cell as the head of its row or column.
fn are_named(messages: &[String], row: usize, column: usize) -> bool {
    let letter = char::from(b'A' + column as u8);
    let has_row = |message: &str| {
        let words: Vec<&str> = message.split(' ').collect();
        let number = |word: &str| word.trim_end_matches(',').parse::<usize>().unwrap_or(0);
        words.windows(4).any(|words| words[0] == "rows" && (number(words[1])..=number(words[3])).contains(&row))
    };
    messages.iter().any(|message| {
        message.contains(&format!("column {letter} "))
            || message.contains(&format!("row {row} "))
            || message.contains("its row") && message.contains(&format!("row {row},"))
            || message.contains("its column") && message.contains(&format!("(cell {letter}"))
            || has_row(message)
    })
}

#[test]
fn no_number_is_dropped_in_silence() {
    let mut accepted = 0;
    for seed in 0..CASES {
        let random = &mut Random::seed_from_u64(seed);
        let mut rows = table(random);
        let (size, fraction) =
            (*[300, 14_000, 2_500_000].choose(random).unwrap(), *[0.0, 0.25].choose(random).unwrap());
        let mut offsets: Vec<u32> = (0..100).collect();
        offsets.shuffle(random);
        let mut numbers = Vec::new();
        for (row, cells) in (1..).zip(&mut rows) {
            for (column, cell) in cells.iter_mut().enumerate().filter(|(_, cell)| *cell == NUMBER) {
                let number = f64::from(size + offsets[numbers.len()] * 9) + fraction;
                *cell = number.to_string();
                numbers.push((row, column, number));
            }
        }
        let file = rows.iter().map(|row| row.join(";")).collect::<Vec<_>>().join("\n");
        let Ok(table) = read(file.as_bytes(), &ReadOptions::default()) else { continue };
        accepted += 1;
        let stored: HashSet<u64> =
            table.series.iter().flat_map(|each| each.series.values()).map(|value| value.to_bits()).collect();
        let messages: Vec<String> = table.warnings.into_iter().map(|warning| warning.message).collect();
        for (row, column, number) in numbers {
            let is_label = || table.series.iter().any(|each| each.name.contains(&number.to_string()));
            // Under "Day", 14000 is a spreadsheet's 30 April 1938.
            let is_period = || {
                let day = crate::cells::time::counted(number as i64).and_then(|stamp| stamp.period());
                let mut periods =
                    table.series.iter().flat_map(|each| each.series.observations()).map(|(period, _)| period);
                rows.iter().flatten().any(|cell| cell == "Day")
                    && periods.any(|period| day.is_some_and(|day| day.last_on(period.frequency()) == period))
            };
            assert!(
                stored.contains(&number.to_bits()) || is_period() || are_named(&messages, row, column) || is_label(),
                "seed {seed}: {number} is lost\n{file}\n{messages:#?}"
            );
        }
    }
    assert!(accepted > CASES * 3 / 4, "{accepted}");
}

#[test]
fn rates_under_a_heading_of_time_are_a_series_whatever_their_size() {
    for heading in ["End-of-Period", "End of month", "Month-end", "Year-end"] {
        for [first, second, third] in [[4.25, 4.5, 4.125], [13_846.0, 13_395.0, 13_276.0], [121.0, 113.0, 112.0]] {
            let file = format!("Year,Month,Mean,{heading}\n2016,Jan,7,{first}\n,Feb,9,{second}\n,Mar,8,{third}\n");
            let found = accepted(&file, &ReadOptions::default());
            assert!(
                found[1].ends_with(&format!("monthly 2016-01={first} 2016-02={second} 2016-03={third}")),
                "{found:?}"
            );
        }
    }
}

#[test]
fn a_column_that_repeats_the_date_is_no_series() {
    for again in [
        ["201611", "201612", "201701"],
        ["2016", "2016", "2017"],
        ["42675", "42705", "42736"],
        ["2016.83", "2016.92", "2017.0"],
    ] {
        let [one, two, three] = again;
        let file = format!("date,Bali,t\n2016-11-01,5,{one}\n2016-12-01,7,{two}\n2017-01-01,6,{three}\n");
        assert_eq!(accepted(&file, &ReadOptions::default()), ["bali monthly 2016-11=5 2016-12=7 2017-01=6"], "{file}");
        assert_eq!(warning(&file, "numbers_skipped"), None);
    }
}

#[test]
fn a_heading_over_years_may_name_their_month_or_another_stretch() {
    let file = |heading: &str| format!(",,{heading},\nMarket,2017,2018,2019\nFiji,5,6,\nPeru,7,8,9\n");
    let first = |heading| accepted(file(heading), &ReadOptions::default()).remove(0);
    for heading in ["May month", "May", "Month of May", "Bulan Mei", "Visitors in May", "Mes de mayo"] {
        assert_eq!(first(heading), "fiji monthly 2017-05=5 2018-05=6", "{heading}");
    }
    for (heading, warns) in [
        ("Year ended May", true),
        ("January-May", true),
        ("Figures may change", false),
        ("Released in May 2020", false),
    ] {
        assert_eq!(first(heading), "fiji yearly 2017=5 2018=6", "{heading}");
        assert_eq!(warning(file(heading), "period_assumed").is_some(), warns, "{heading}");
    }
}

#[test]
fn a_date_in_three_columns_of_digits_needs_only_one_heading() {
    let expected = ["usd business_daily 2022-01-27=1.5 2022-01-28=1.25 2022-01-31=1.75 2022-02-01=1.5"];
    for rows in
        ["2022,1,27,1.5\n2022,1,28,1.25\n2022,1,31,1.75\n2022,2,1,1.5", "2022,1,27,1.5\n,,28,1.25\n,,31,1.75\n,2,1,1.5"]
    {
        assert_eq!(accepted(format!("Date,,,USD\n{rows}"), &ReadOptions::default()), expected, "{rows}");
    }
}

#[test]
fn a_heading_under_years_may_name_their_quarter() {
    let file = "Market,2018,2019\n,December quarter,\nFiji,51,30\n";
    assert_eq!(accepted(file, &ReadOptions::default()), ["fiji quarterly 2018-Q4=51 2019-Q4=30"]);
}
