//! Mutates the fixtures. Whatever comes of it must be read or refused, without a panic.

use std::{collections::HashSet, io::Read, panic};

use ramal_engine::series::Frequency;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::*;
use crate::{DateOrder, Decimal};

const TOKENS: &str = ",~;~\t~\n~\n\n~\"~-~.~(~)~ ~é~…~\0~0~1~12~31~2016~9999~0000~-9223372036854775808~1e308~4294967295~Jan~\
    Des~Q4~IV~Jan-16~2016-01~9999-12-31~0001-01-01~01/02/03~2016-W53~2011-12~Total~Tahun~Bulan~Tanggal~No~value~[~]~{~}~:~\
    <tr>~<td rowspan=9>~</table>~&#0;~Rp~%~'";

fn mutate(bytes: &mut Vec<u8>, donor: &[u8], random: &mut Random) {
    let tokens: Vec<&str> = TOKENS.split('~').collect();
    for _ in 0..random.random_range(1..6) {
        let at = random.random_range(0..=bytes.len());
        let to =
            |marks: &[u8]| bytes[at..].iter().position(|byte| marks.contains(byte)).map_or(bytes.len(), |end| at + end);
        let from =
            |marks: &[u8]| bytes[..at].iter().rposition(|byte| marks.contains(byte)).map_or(0, |start| start + 1);
        let (cell, line) = (from(b",;\t\n\">")..to(b",;\t\n\"<"), from(b"\n")..to(b"\n"));
        let token = tokens.choose(random).unwrap().as_bytes().to_vec();
        let (range, new) = match random.random_range(0..9) {
            0 => (at..at, token),
            1 | 2 => (cell, token),
            3 => (cell, Vec::new()),
            4 => (line, Vec::new()),
            5 => (line.start..line.start, [&bytes[line], b"\n"].concat()),
            6 => (line, donor.split(|byte| *byte == b'\n').nth(random.random_range(0..5)).unwrap_or_default().to_vec()),
            _ => (at..bytes.len().min(at + 1), vec![random.random()]),
        };
        bytes.splice(range, new);
    }
}

/// Checksums would stop a mutated archive at the door, so its parts are mutated and packed again.
fn mutate_parts(bytes: &[u8], donor: &[u8], random: &mut Random) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let names: Vec<String> = archive.file_names().flatten().map(String::from).collect();
    let part = |name: String| {
        let mut bytes = Vec::new();
        archive.by_name(&name).unwrap().read_to_end(&mut bytes).unwrap();
        if random.random_ratio(1, if name.contains("sheet") || name.contains("content.") { 2 } else { 10 }) {
            mutate(&mut bytes, donor, random);
        }
        (name, bytes)
    };
    pack(&names.into_iter().filter(|name| !name.contains("theme")).map(part).collect::<Vec<_>>())
}

fn case(seed: u64, files: &[Vec<u8>]) -> (Vec<u8>, ReadOptions) {
    let random = &mut Random::seed_from_u64(seed);
    let (mut bytes, donor) = (files.choose(random).unwrap().clone(), files.choose(random).unwrap());
    if bytes.starts_with(b"PK") && random.random_ratio(4, 5) {
        bytes = mutate_parts(&bytes, donor, random);
    } else if bytes.starts_with(b"\xd0\xcf") {
        for _ in 0..random.random_range(1..20) {
            let at = random.random_range(0..bytes.len());
            bytes[at] = random.random();
        }
    } else {
        mutate(&mut bytes, donor, random);
    }
    let mut options = ReadOptions::default();
    match random.random_range(0..12) {
        0 => options.year = [1000, 2016, 9999].choose(random).copied(),
        1 => {
            options.frequency = [Frequency::Yearly, Frequency::Weekly, Frequency::BusinessDaily].choose(random).copied()
        }
        2 => (options.date_order, options.decimal) = (Some(DateOrder::Ymd), Some(Decimal::Comma)),
        _ => {}
    }
    (bytes, options)
}

/// `RAMAL_FUZZ_CASES` lengthens the run, and `RAMAL_FUZZ_SEED` moves it to other cases.
#[test]
fn mutated_fixtures_never_panic() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let first = setting("RAMAL_FUZZ_SEED", 0);
    let files: Vec<Vec<u8>> = fixture_names().iter().map(|name| fixture(name)).collect();
    let fails = |seed: &u64| {
        let (bytes, options) = case(*seed, &files);
        let is_sound = match panic::catch_unwind(|| read(&bytes, &options)) {
            Ok(Ok(table)) => {
                let ids: HashSet<&str> = table.series.iter().map(|each| each.id.as_str()).collect();
                let is_finite =
                    table.series.iter().all(|each| each.series.observations().all(|(_, value)| value.is_finite()));
                is_finite && ids.len() == table.series.len() && ids.into_iter().all(crate::ids::is_valid)
            }
            Ok(Err(_)) => true,
            Err(_) => false,
        };
        if !is_sound {
            eprintln!("seed {seed}: {:?}", String::from_utf8_lossy(&bytes[..bytes.len().min(400)]));
        }
        !is_sound
    };
    let failures: Vec<u64> = (first..first + setting("RAMAL_FUZZ_CASES", 5000)).filter(fails).take(10).collect();
    assert!(failures.is_empty(), "seeds {failures:?}");
}
