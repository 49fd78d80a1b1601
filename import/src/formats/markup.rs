//! A forgiving walk over XML or HTML.

use quick_xml::{
    Reader,
    escape::resolve_xml_entity,
    events::{BytesStart, Event},
};

use crate::error::{ImportError, Result};

/// Tag names come in lower case, without their namespace.
pub enum Piece<'a> {
    Open(&'a str, &'a BytesStart<'a>),
    Close(&'a str),
    Text(&'a str),
}

pub fn walk(text: &str, format: &str, mut visit: impl FnMut(Piece) -> Result<()>) -> Result<()> {
    let mut rest = text;
    let mut name = String::new();
    'restart: loop {
        let mut reader = Reader::from_str(rest);
        let config = reader.config_mut();
        (config.check_end_names, config.allow_unmatched_ends, config.allow_dangling_amp) = (false, true, true);
        // The reader remembers every open tag; starting afresh now and then keeps that memory small.
        for count in 0.. {
            let event = reader.read_event().map_err(|error| ImportError::damaged(format, error))?;
            match &event {
                Event::Start(tag) | Event::Empty(tag) => {
                    lower(tag.local_name().as_ref(), &mut name);
                    visit(Piece::Open(&name, tag))?;
                    let after = rest.get(reader.buffer_position() as usize..).unwrap_or_default();
                    if matches!(event, Event::Empty(_)) {
                        visit(Piece::Close(&name))?;
                    } else if format == "HTML" && (name == "script" || name == "style") {
                        rest = &after[find_tag(after, &format!("/{name}")).unwrap_or(after.len())..];
                        continue 'restart;
                    } else if count > 100_000 {
                        rest = after;
                        continue 'restart;
                    }
                }
                Event::End(tag) => {
                    lower(tag.local_name().as_ref(), &mut name);
                    visit(Piece::Close(&name))?;
                }
                Event::Text(text) => visit(Piece::Text(text))?,
                Event::CData(text) => visit(Piece::Text(text))?,
                Event::GeneralRef(entity) => match entity.resolve_char_ref().ok().flatten().or(named_entity(entity)) {
                    Some(letter) => visit(Piece::Text(letter.encode_utf8(&mut [0; 4])))?,
                    None => visit(Piece::Text(&format!("&{};", &**entity)))?,
                },
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }
}

fn lower(name: &str, out: &mut String) {
    out.clear();
    out.push_str(name);
    out.make_ascii_lowercase();
}

fn named_entity(name: &str) -> Option<char> {
    const NAMES: &str =
        "nbsp thinsp ndash mdash minus hellip euro pound yen rsquo eacute egrave ouml uuml ccedil ocirc";
    let in_html = || NAMES.split(' ').zip("  –—−…€£¥’éèöüçô".chars()).find(|(known, _)| *known == name);
    resolve_xml_entity(name).and_then(|text| text.chars().next()).or_else(|| in_html().map(|(_, letter)| letter))
}

/// Where `<name` first stands, in any case.
pub fn find_tag(text: &str, name: &str) -> Option<usize> {
    let is_named =
        |start: &usize| text.get(start + 1..start + 1 + name.len()).is_some_and(|tag| tag.eq_ignore_ascii_case(name));
    text.match_indices('<').map(|(start, _)| start).find(is_named)
}

/// An attribute's value by its name without a namespace.
pub fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let mut attributes = tag.html_attributes();
    attributes.with_checks(false);
    let found =
        attributes.take(100).flatten().find(|found| found.key.local_name().as_ref().eq_ignore_ascii_case(name))?;
    Some(quick_xml::escape::unescape(&found.value).map_or_else(|_| found.value.to_string(), String::from))
}

pub fn count(tag: &BytesStart, name: &str) -> Option<u32> {
    attribute(tag, name)?.trim().parse::<u64>().ok().map(|count| count.try_into().unwrap_or(u32::MAX))
}

/// Appends to a cell's text, up to more than any cell keeps.
pub fn append(cell: &mut String, text: &str) {
    let text = if cell.is_empty() { text.trim_start_matches(['\n', '\r', '\t', ' ']) } else { text };
    cell.push_str(&text[..text.floor_char_boundary(2000_usize.saturating_sub(cell.len()))]);
}
