//! Writing answers: their formats, pages and errors.

pub mod csv;
pub mod page;
pub mod problem;
pub mod stream;
pub mod workbook;
