//! HTML in the making. Whatever is given as text is escaped.

use quick_xml::escape::escape;

use crate::export::text::printable;

const STYLE: &str = include_str!("style.css");

pub struct Page(String);

/// A table's row: its name, how deep it is indented, whether it is a sum, and its figures.
pub struct Row {
    pub name: String,
    pub depth: usize,
    pub is_sum: bool,
    pub cells: Vec<String>,
}

impl Row {
    pub fn plain(name: impl Into<String>, cells: Vec<String>) -> Self {
        Self { name: name.into(), depth: 0, is_sum: false, cells }
    }
}

impl Page {
    pub fn new(language: &'static str, title: &str) -> Self {
        let mut page = Self(format!("<!doctype html>\n<html lang=\"{language}\">\n<meta charset=\"utf-8\">\n"));
        page.markup("<meta name=\"viewport\" content=\"width=device-width\">\n");
        page.element("title", "", title);
        page.0 += &format!("<style>\n{STYLE}</style>\n");
        page.element("h1", "", title);
        page
    }

    pub fn markup(&mut self, markup: &'static str) {
        self.0 += markup;
    }

    pub fn element(&mut self, tag: &'static str, class: &'static str, text: &str) {
        let class = if class.is_empty() { String::new() } else { format!(" class=\"{class}\"") };
        self.0 += &format!("<{tag}{class}>{}</{tag}>\n", escape(printable(text)));
    }

    pub fn heading(&mut self, text: &str) {
        self.element("h2", "", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.element("p", "", text);
    }

    /// Charts escape their own labels.
    pub fn chart(&mut self, svg: &str) {
        self.0 += svg;
    }

    pub fn list(&mut self, items: &[String]) {
        self.markup("<ul>\n");
        items.iter().for_each(|item| self.element("li", "", item));
        self.markup("</ul>\n");
    }

    pub fn table(&mut self, headings: &[String], rows: &[Row]) {
        self.markup("<table>\n<thead><tr>");
        headings.iter().for_each(|heading| self.element("th", "", heading));
        self.markup("</tr></thead>\n<tbody>\n");
        for row in rows {
            self.markup(if row.is_sum { "<tr class=\"sum\">" } else { "<tr>" });
            self.element("th", "", &format!("{}{}", "\u{2003}".repeat(row.depth), row.name));
            row.cells.iter().for_each(|cell| self.element("td", "", cell));
            self.markup("</tr>\n");
        }
        self.markup("</tbody>\n</table>\n");
    }

    pub fn end(self) -> String {
        self.0 + "</html>\n"
    }
}
