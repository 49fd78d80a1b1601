//! A workbook to hand on: yearly totals, charts, and the history with the forecast.
//!
//! Names are written as strings and never as formulas, so they stay text whatever they begin with.

use std::{collections::HashMap, ops::RangeInclusive};

use rust_xlsxwriter::{
    Chart, ChartLegendPosition, ChartLine, ChartLineDashType, ExcelDateTime, Format, FormatBorder, Workbook, Worksheet,
    XlsxError,
};

use super::{Entry, bounds, has_baseline, levels_of, text::decimals, top_down};
use crate::{
    forecast::scenario::is_adjusted,
    models::Error,
    series::{Frequency, Period},
};

pub const MEDIA_TYPE: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

/// Five years of months.
pub const USUAL_HISTORY: usize = 60;
/// Each series' totals take some hundredths of a second.
const MOST_SERIES: usize = 2_000;
const MOST_ROWS: usize = 150_000;
const MOST_CHARTS: usize = 50;
/// What the writer holds for a cell until the file is whole.
const BYTES_A_CELL: usize = 160;

const TABLE: &str = "Forecasts";
/// The columns of that sheet.
const DATE: u16 = 3;
const ACTUAL: u16 = 4;
const POINT: u16 = 5;
const FIRST_BOUND: u16 = 6;

/// In pixels, and the rows of the usual height that a chart takes with its margin.
const CHART_SIZE: (u32, u32) = (900, 380);
const ROWS_A_CHART: u32 = 20;
const INK: u32 = 0x1f_2d_3a;
const ACCENT: u32 = 0x0b_6e_8a;
const BASELINE: u32 = 0x8a_3f_9e;
const FAINT: u32 = 0x8c_c4_d6;

pub fn check_size(series: usize, rows: usize) -> Result<(), Error> {
    if series <= MOST_SERIES && rows <= MOST_ROWS {
        return Ok(());
    }
    let limits = format!("a workbook holds at most {MOST_SERIES} series and {MOST_ROWS} rows");
    Err(Error::new("limit_exceeded", format!("{limits}; choose fewer series or less history, or take CSV")))
}

/// The memory that [`write`] needs.
pub fn bytes(entries: &[Entry], history: usize) -> usize {
    let cells = |entry: &Entry| {
        let bounds = 2 * entry.forecast.first().map_or(0, |row| row.intervals.len());
        entry.lines(history).count() * usize::from(FIRST_BOUND) + entry.forecast.len() * bounds
    };
    entries.iter().map(cells).sum::<usize>() * BYTES_A_CELL
}

pub fn write(entries: &[Entry], history: usize) -> Result<Vec<u8>, XlsxError> {
    let levels = levels_of(entries);
    let (table, rows) = table_sheet(entries, &levels, history)?;
    let rows: HashMap<&str, _> = entries.iter().map(|entry| &*entry.id).zip(rows).collect();
    let mut workbook = Workbook::new();
    workbook.push_worksheet(totals_sheet(entries, &levels)?);
    workbook.push_worksheet(chart_sheet(entries, &rows, &levels)?);
    workbook.push_worksheet(table);
    workbook.save_to_buffer()
}

/// A sheet that is filled row by row, from the left.
struct Sheet {
    sheet: Worksheet,
    row: u32,
    column: u16,
}

impl Sheet {
    fn new(name: &str, before: &[&str], levels: &[f64], after: &[&str]) -> Result<Self, XlsxError> {
        const WIDTH: u16 = 14;
        const NAME_WIDTH: u16 = 28;
        let mut sheet = Worksheet::new();
        sheet.set_name(name)?.set_freeze_panes(1, 2)?.set_landscape().set_print_fit_to_pages(1, 0);
        let bounds = levels.iter().flat_map(|level| [format!("Lower {level}%"), format!("Upper {level}%")]);
        let owned = |names: &[&str]| names.iter().map(|name| name.to_string()).collect::<Vec<_>>();
        let bold = Format::new().set_bold().set_border_bottom(FormatBorder::Thin);
        for (column, heading) in (0..).zip(owned(before).into_iter().chain(bounds).chain(owned(after))) {
            sheet.write_string_with_format(0, column, heading, &bold)?;
            sheet.set_column_width(column, if column < 2 { NAME_WIDTH } else { WIDTH })?;
        }
        Ok(Self { sheet, row: 0, column: 0 })
    }

    fn begin_row(&mut self, entry: &Entry) -> Result<(), XlsxError> {
        self.row += 1;
        self.column = 0;
        self.text(&entry.id)?;
        self.text(&entry.name)
    }

    fn next_column(&mut self) -> u16 {
        self.column += 1;
        self.column - 1
    }

    fn text(&mut self, text: &str) -> Result<(), XlsxError> {
        let column = self.next_column();
        self.sheet.write_string(self.row, column, text).map(drop)
    }

    fn numbers(&mut self, numbers: impl IntoIterator<Item = Option<f64>>, format: &Format) -> Result<(), XlsxError> {
        for number in numbers {
            let column = self.next_column();
            number.map(|number| self.sheet.write_number_with_format(self.row, column, number, format)).transpose()?;
        }
        Ok(())
    }

    /// The period's first day. Excel has no dates before 1900, so those are text.
    fn date(&mut self, period: Period, format: &Format) -> Result<(), XlsxError> {
        let day = period.first_day();
        let Ok(date) = ExcelDateTime::from_ymd(day.year() as u16, day.month() as u8, day.day() as u8) else {
            return self.text(&day.to_string());
        };
        let column = self.next_column();
        self.sheet.write_datetime_with_format(self.row, column, date, format).map(drop)
    }
}

fn number_pattern(entry: &Entry) -> String {
    match decimals(entry) {
        0 => "#,##0".into(),
        decimals => format!("#,##0.{}", "0".repeat(decimals)),
    }
}

fn totals_sheet(entries: &[Entry], levels: &[f64]) -> Result<Worksheet, XlsxError> {
    let before = ["Series", "Name", "Year", "Measure", "Periods known", "Known so far", "Forecast"];
    let after = ["Year before", "Change", "Baseline", "Scenario"];
    let mut sheet = Sheet::new("Yearly totals", &before, levels, &after[..if has_baseline(entries) { 4 } else { 2 }])?;
    let percent = Format::new().set_num_format("+0.0%;-0.0%;0.0%");
    for (_, entry) in top_down(entries) {
        let amount = Format::new().set_num_format(number_pattern(entry));
        for total in &entry.totals {
            sheet.begin_row(entry)?;
            sheet.numbers([Some(total.to.date().year().into())], &Format::new())?;
            sheet.text(total.aggregate.name())?;
            sheet.numbers([Some(total.observed_periods as f64)], &Format::new())?;
            sheet.numbers([total.observed.filter(|_| total.observed_periods > 0), total.point], &amount)?;
            sheet.numbers(bounds(levels, &total.intervals).chain([total.year_before]), &amount)?;
            sheet.numbers([total.change_percent.map(|change| change / 100.0)], &percent)?;
            if let Some(scenario) = &total.scenario {
                sheet.numbers([total.baseline], &amount)?;
                sheet.text(scenario)?;
            }
        }
    }
    Ok(sheet.sheet)
}

/// Also gives each entry's rows.
fn table_sheet(
    entries: &[Entry],
    levels: &[f64],
    history: usize,
) -> Result<(Worksheet, Vec<RangeInclusive<u32>>), XlsxError> {
    let before = ["Series", "Name", "Period", "Date", "Actual", "Forecast"];
    let after: &[&str] = if has_baseline(entries) { &["Baseline", "Note"] } else { &["Note"] };
    let mut sheet = Sheet::new(TABLE, &before, levels, after)?;
    let date = Format::new().set_num_format("yyyy-mm-dd");
    let mut rows = Vec::new();
    for entry in entries {
        let amount = Format::new().set_num_format(number_pattern(entry));
        let first = sheet.row + 1;
        for line in entry.lines(history) {
            sheet.begin_row(entry)?;
            sheet.text(&line.period.to_string())?;
            sheet.date(line.period, &date)?;
            sheet.numbers([line.actual, line.forecast.map(|row| row.point)], &amount)?;
            sheet.numbers(bounds(levels, line.intervals()), &amount)?;
            if after.len() > 1 {
                sheet.numbers([line.baseline()], &amount)?;
            }
            if entry.stale && line.forecast.is_some() {
                sheet.text("made before the latest data")?;
            }
        }
        rows.push(first..=sheet.row);
    }
    sheet.sheet.autofilter(0, 0, sheet.row, FIRST_BOUND + (2 * levels.len() + after.len() - 1) as u16)?;
    Ok((sheet.sheet, rows))
}

fn chart_sheet(
    entries: &[Entry],
    rows: &HashMap<&str, RangeInclusive<u32>>,
    levels: &[f64],
) -> Result<Worksheet, XlsxError> {
    let mut sheet = Worksheet::new();
    sheet.set_name("Charts")?.set_screen_gridlines(false).set_print_fit_to_pages(1, 0);
    let mut drawn =
        top_down(entries).into_iter().map(|(_, entry)| (entry, &rows[&*entry.id])).filter(|(_, rows)| !rows.is_empty());
    let mut top = 0;
    for (entry, rows) in drawn.by_ref().take(MOST_CHARTS) {
        sheet.insert_chart(top, 0, &chart(entry, rows, levels))?;
        top += ROWS_A_CHART;
    }
    if drawn.next().is_some() {
        sheet.write_string(top, 0, format!("Only the first {MOST_CHARTS} series are drawn."))?;
    }
    Ok(sheet)
}

/// The actuals, the forecast and its widest interval.
fn chart(entry: &Entry, rows: &RangeInclusive<u32>, levels: &[f64]) -> Chart {
    let cells = |column: u16| (TABLE, *rows.start(), column, *rows.end(), column);
    let mut lines = vec![(ACTUAL, INK, ChartLineDashType::Solid), (POINT, ACCENT, ChartLineDashType::Solid)];
    let widest = entry.forecast.first().and_then(|row| row.intervals.last());
    if let Some(index) = widest.and_then(|widest| levels.iter().position(|level| *level == widest.level)) {
        let lower = FIRST_BOUND + 2 * index as u16;
        lines.extend([lower, lower + 1].map(|column| (column, FAINT, ChartLineDashType::Dash)));
    }

    if is_adjusted(&entry.forecast) {
        lines.push((FIRST_BOUND + 2 * levels.len() as u16, BASELINE, ChartLineDashType::Solid));
    }

    let mut chart = Chart::new_line();
    for (column, color, dashes) in lines {
        let series =
            chart.add_series().set_name((TABLE, 0, column)).set_categories(cells(DATE)).set_values(cells(column));
        series.set_format(ChartLine::new().set_color(color).set_width(1.75).set_dash_type(dashes));
    }
    // From its cell, since a title that is given as text could be read as a reference.
    chart.title().set_name((TABLE, *rows.start(), 1));
    let dates = match entry.frequency() {
        Some(Frequency::Yearly) => "yyyy",
        Some(Frequency::Quarterly | Frequency::Monthly) | None => "mmm yyyy",
        Some(_) => "d mmm yyyy",
    };
    chart.x_axis().set_date_axis(true).set_num_format(dates);
    chart.y_axis().set_num_format(number_pattern(entry));
    chart.legend().set_position(ChartLegendPosition::Bottom);
    chart.set_width(CHART_SIZE.0).set_height(CHART_SIZE.1);
    chart
}
