//! Zip archives: workbooks, and downloads that pack a CSV.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use super::{Sheet, encoding, excel, read_text, unsupported, xml_sheets};
use crate::{
    error::{ImportError, Result},
    grid::Budget,
    limits,
    options::ReadOptions,
    report::Interpretation,
};

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn damaged(cause: impl std::fmt::Display) -> ImportError {
    ImportError::damaged("workbook or zip", cause)
}

pub fn read(
    bytes: &[u8],
    options: &ReadOptions,
    found: &mut Interpretation,
    budget: &mut Budget,
) -> Result<Vec<Sheet>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    check_size(&mut archive)?;
    let names: Vec<String> = archive.file_names().flatten().map(String::from).collect();
    let has = |ending: &str| names.iter().any(|name| name.to_ascii_lowercase().ends_with(ending));
    if has("workbook.xml") {
        found.format = "xlsx";
        return excel::read_xlsx(bytes, budget);
    }
    if has("content.xml") {
        found.format = "ods";
        return xml_sheets::read(&encoding::decode(&unpack(&mut archive, "content.xml")?, None)?.0, budget);
    }
    let is_table = |name: &&String| {
        let name = name.to_ascii_lowercase();
        [".csv", ".tsv", ".txt"].iter().any(|ending| name.ends_with(ending)) && !name.starts_with("__macosx")
    };
    let mut sheets = Vec::new();
    let mut most_numbers = None;
    for name in names.iter().filter(is_table) {
        let mut guesses = Interpretation::default();
        for sheet in read_text(&unpack(&mut archive, name)?, options, &mut guesses, budget)? {
            // The guesses reported are those for the fullest file, which is the one read unless another is named.
            let numbers =
                Some(if options.sheet.as_ref() == Some(name) { usize::MAX } else { sheet.grid.count_numbers() });
            if numbers > most_numbers {
                (most_numbers, *found) = (numbers, guesses.clone());
            }
            sheets.push(Sheet { name: name.clone(), ..sheet });
        }
        limits::SHEETS.check(sheets.len())?;
    }
    if sheets.is_empty() {
        Err(unsupported("an archive with no xlsx sheet, ods sheet or CSV in it"))
    } else {
        Ok(sheets)
    }
}

/// Measures by unpacking into nothing, since the sizes that an archive declares may be false.
fn check_size(archive: &mut Archive) -> Result<()> {
    limits::ARCHIVE_ENTRIES.check(archive.len())?;
    limits::UNPACKED_BYTES.check(archive.decompressed_size().unwrap_or(0).try_into().unwrap_or(usize::MAX))?;
    let mut total = 0;
    let names: Vec<String> = archive.file_names().map(|name| name.unwrap_or_default().to_ascii_lowercase()).collect();
    for (index, name) in names.iter().enumerate() {
        let room = (limits::UNPACKED_BYTES.most - total + 1) as u64;
        let size = io::copy(&mut archive.by_index(index).map_err(damaged)?.take(room), &mut io::sink())
            .map_err(damaged)? as usize;
        total += size;
        // These two parts are held in memory whole, at many times their size.
        if name.contains("styles") {
            limits::STYLE_BYTES.check(size)?;
        } else if name.contains("sharedstrings") {
            limits::SHARED_TEXT_BYTES.check(size)?;
        }
        limits::UNPACKED_BYTES.check(total)?;
    }
    Ok(())
}

fn unpack(archive: &mut Archive, name: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    archive.by_name(name).map_err(damaged)?.read_to_end(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}
