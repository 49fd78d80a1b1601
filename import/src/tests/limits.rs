//! Small files that would grow without bound are refused as too large.

use super::*;

fn assert_too_large(file: impl AsRef<[u8]>, what: &str) {
    let error = refused(file, &ReadOptions::default());
    assert!(error.is_too_large() && error.to_string().contains(what), "{error}");
}

#[test]
fn a_zip_bomb_is_refused_even_when_it_lies_about_its_size() {
    let mut bomb = pack(&[("xl/workbook.xml".into(), vec![b' '; 129 << 20])]);
    assert_too_large(&bomb, "unpacked");
    let directory = bomb.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    for size in [22, directory + 24] {
        bomb[size..size + 4].copy_from_slice(&1000_u32.to_le_bytes());
    }
    let error = refused(&bomb, &ReadOptions::default());
    assert!(error.is_too_large() || error.to_string().contains("zip file cannot be read"), "{error}");
}

#[test]
fn repeated_ods_cells_are_counted_before_they_are_made() {
    let content = r#"<table:table><table:table-row table:number-rows-repeated="1000000">
        <table:table-cell table:number-columns-repeated="16000" office:value="1"/></table:table-row></table:table>"#;
    assert_too_large(pack(&[("content.xml".into(), content.into())]), "cells");
}

#[test]
fn scattered_cells_count_with_the_gaps_between_them() {
    let rows: Vec<String> = (0..3000).map(|row| format!("{{\"k{row}\": 1}}")).collect();
    assert_too_large(rows.join("\n"), "cells");
    assert_too_large(format!("<table>{}", "<tr><td colspan=1000>x".repeat(6000)), "cells");
    assert_too_large("1,".repeat(200_000), "columns");
}

#[test]
fn distant_dates_cannot_fill_the_memory_with_gaps() {
    let rows =
        ["1900-01-01", "1900-01-02", "1900-01-03", "2150-01-01"].map(|day| format!("{day}{}\n", ",1".repeat(200)));
    assert_too_large(rows.concat(), "periods");
}

#[test]
fn sheets_cannot_multiply_the_work_by_sharing_one_part() {
    let workbook = |sheets: usize| {
        let mut archive = zip::ZipArchive::new(Cursor::new(fixture("far_cell.xlsx"))).unwrap();
        let names: Vec<String> = archive.file_names().flatten().map(String::from).collect();
        let copies: String =
            (1..sheets).map(|n| format!(r#"<sheet name="s{n}" sheetId="{n}" r:id="rId1"/>"#)).collect();
        let part = |name: String| {
            let text = std::io::read_to_string(archive.by_name(&name).unwrap()).unwrap();
            (name, text.replace("</sheets>", &format!("{copies}</sheets>")).into_bytes())
        };
        pack(&names.into_iter().map(part).collect::<Vec<_>>())
    };
    assert_eq!(accepted(workbook(1), &ReadOptions::default()).len(), 1);
    let error = refused(workbook(50), &ReadOptions::default());
    assert!(error.to_string().contains("share their cells"), "{error}");
}
