//! A figure as an SVG document.

use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};
use quick_xml::escape::escape;

use super::{
    axis::{Axis, LABEL, widest},
    figure::{Across, Arrangement, FAINT, Figure, GRID, INK, Key, MUTED, Mark, Panel},
    layout::{BODY, Frame, MARGIN, Placement, SWATCH, TITLE},
    marks::{self, Drawn, FINENESS, fine},
    text,
    time_axis::time_axis,
};

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const FACES: &str = "system-ui, Helvetica, Arial, sans-serif";
/// Bold letters are this much wider.
const BOLD: f64 = 1.12;
/// The room above a plot for its title, and below it for its labels.
const ABOVE: f64 = 24.0;
const BELOW: f64 = 30.0;

pub fn svg(figure: &Figure, width: u32, height: Option<u32>) -> Drawn<String> {
    svg_with_numbers(figure, width, height, &str::to_owned)
}

/// `number` rewrites the labels of the axes of values.
pub fn svg_with_numbers(
    figure: &Figure,
    width: u32,
    height: Option<u32>,
    number: &dyn Fn(&str) -> String,
) -> Drawn<String> {
    let layout = Placement::new(figure, width.into(), height.map(f64::from));
    let size = (fine(layout.width) as u32, fine(layout.height) as u32);
    let mut drawing = String::new();
    {
        let canvas = SVGBackend::with_string(&mut drawing, size).into_drawing_area();
        canvas.fill(&WHITE)?;
        heading(&canvas, figure, &layout)?;
        let placed = || figure.panels.iter().zip(&layout.frames);
        let mut axes: Vec<Axis> =
            placed().map(|(panel, frame)| Axis::values(panel.extent(), frame.height - ABOVE - BELOW)).collect();
        axes.iter_mut().flat_map(|axis| &mut axis.ticks).for_each(|(_, label)| *label = number(label));
        for ((panel, frame), up) in placed().zip(&axes) {
            // Plots in one column start at the same place, whatever their labels.
            let column = layout
                .frames
                .iter()
                .zip(&axes)
                .filter(|(other, _)| other.left == frame.left || figure.arrangement == Arrangement::Grid);
            let labels = column.map(|(_, axis)| widest(&axis.ticks)).fold(0.0, f64::max) + 8.0;
            draw_panel(&canvas, panel, *frame, up.clone(), labels)?;
        }
        canvas.present()?;
    }
    // Our own root element scales the drawing to pixels and names it for screen readers.
    let height = height.unwrap_or((layout.height * f64::from(width) / layout.width).round() as u32);
    let name = text::printable(&format!("{}: {}", figure.title, figure.subtitle));
    let root = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {} {}\" \
         role=\"img\" stroke-linejoin=\"round\">\n<title>{}</title>",
        size.0,
        size.1,
        escape(name),
    );
    drawing.replace_range(..drawing.find('>').map_or(0, |end| end + 1), &root);
    Ok(drawing)
}

fn font(size: f64, weight: FontStyle, color: &RGBColor) -> TextStyle<'static> {
    // The SVG backend divides sizes by 1.24.
    let style = FontDesc::new(FontFamily::Name(FACES), size * FINENESS * 1.24, weight).color(color);
    style.pos(Pos::new(HPos::Left, VPos::Center))
}

fn write(canvas: &Canvas, words: &str, style: &TextStyle, (left, middle): (f64, f64)) -> Drawn {
    canvas.draw_text(words, style, (fine(left), fine(middle)))
}

fn heading(canvas: &Canvas, figure: &Figure, layout: &Placement) -> Drawn {
    let title = text::fitted(&figure.title, BOLD * TITLE, layout.width - 2.0 * MARGIN);
    write(canvas, &title, &font(TITLE, FontStyle::Bold, &INK), (MARGIN, MARGIN + TITLE / 2.0))?;
    let plain = font(BODY, FontStyle::Normal, &MUTED);
    layout.subtitle.iter().try_for_each(|(line, middle)| write(canvas, line, &plain, (MARGIN, *middle)))?;
    for (key, &(left, middle)) in figure.legend.iter().zip(&layout.keys) {
        let (color, label, half) = match key {
            Key::Line(color, label) => (color, label, 1.0),
            Key::Area(color, label) => (color, label, 5.5),
        };
        let corners = [(fine(left), fine(middle - half)), (fine(left + SWATCH - 6.0), fine(middle + half))];
        canvas.draw(&Rectangle::new(corners, color.filled()))?;
        write(canvas, label, &plain, (left + SWATCH, middle))?;
    }
    Ok(())
}

fn draw_panel(canvas: &Canvas, panel: &Panel, frame: Frame, up: Axis, labels: f64) -> Drawn {
    let above = if panel.title.is_empty() { 6.0 } else { ABOVE };
    if !panel.title.is_empty() {
        let title = text::fitted(&panel.title, BOLD * BODY, frame.width);
        write(canvas, &title, &font(BODY, FontStyle::Bold, &INK), (frame.left, frame.top + 9.0))?;
    }
    if let Some(Mark::Note(note)) = panel.marks.last() {
        let centred = font(BODY, FontStyle::Normal, &MUTED).pos(Pos::new(HPos::Center, VPos::Center));
        return write(canvas, note, &centred, (frame.left + frame.width / 2.0, frame.top + frame.height / 2.0));
    }
    let pixels = frame.width - labels;
    let mut across = match &panel.across {
        Across::Time { start, length } => time_axis(*start, *length, pixels),
        Across::Numbers(range) => Axis::across(range.clone(), 0.0, pixels),
        Across::Counting(range) => Axis::across(range.clone(), 1.0, pixels),
    };
    let start = across.range.start;
    let pixels_per_step = pixels / (across.range.end - across.range.start);
    across.ticks.retain(|(position, label)| {
        let middle = (position - start) * pixels_per_step;
        let half = text::width(label, LABEL) / 2.0;
        middle + half <= pixels + MARGIN && middle - half >= -labels - MARGIN
    });

    let size = (fine(frame.width), fine(frame.height - above));
    let area = canvas.clone().shrink((fine(frame.left), fine(frame.top + above)), size);
    let mut plot = ChartBuilder::on(&area)
        .y_label_area_size(fine(labels))
        .x_label_area_size(fine(BELOW))
        .build_cartesian_2d(across, up)?;
    let is_daily = matches!(panel.across, Across::Time { start, .. } if start.frequency().is_daily());
    let spacing = marks::Spacing { pixels_per_step, is_daily };
    let (behind, before): (Vec<_>, Vec<_>) = panel.marks.iter().partition(|mark| matches!(mark, Mark::Stretch { .. }));
    behind.into_iter().try_for_each(|mark| marks::draw(&mut plot, mark, spacing))?;
    let hairline = fine(1.0) as u32;
    let label_style = font(LABEL, FontStyle::Normal, &MUTED);
    plot.configure_mesh()
        .disable_x_mesh()
        .disable_x_axis()
        .bold_line_style(GRID.stroke_width(hairline))
        .axis_style(TRANSPARENT)
        .set_all_tick_mark_size(fine(3.5))
        .label_style(label_style.clone())
        .draw()?;
    plot.configure_mesh()
        .disable_mesh()
        .disable_y_axis()
        .axis_style(FAINT.stroke_width(hairline))
        .set_all_tick_mark_size(fine(4.0))
        .label_style(label_style)
        .draw()?;
    before.into_iter().try_for_each(|mark| marks::draw(&mut plot, mark, spacing))
}
