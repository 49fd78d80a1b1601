//! Ticks on the calendar: whole years, months or days, as many as there is room for.

use jiff::civil::Date;

use super::axis::{Axis, widest};
use crate::series::{Frequency, Period};

/// The spacings to try, finest first: a tick every so many periods of a frequency.
const SPACINGS: [(Frequency, &[i64]); 5] = [
    (Frequency::Daily, &[1, 2]),
    (Frequency::Weekly, &[1, 2]),
    (Frequency::Monthly, &[1, 2]),
    (Frequency::Quarterly, &[1, 2]),
    (Frequency::Yearly, &[1, 2, 5, 10, 20, 25, 50, 100, 200, 500, 1000, 2000, 5000]),
];

/// Position 0 is `start`, and each period reaches half a step to either side.
pub fn time_axis(start: Period, length: usize, pixels: f64) -> Axis {
    let grid = start.frequency();
    let end = start + (length as i64 - 1);
    let ticks_every = |unit: Frequency, step: i64| {
        let first = start.first_on(unit);
        let last = end.last_on(unit);
        if (last - first) / step > 40 {
            return None;
        }
        let units = (0..=last - first).map(|offset| first + offset).filter(|period| period.index() % step == 0);
        let tick = |period: Period| {
            let position = period.first_on(grid) - start;
            let shown = (start + position).date();
            let named = if unit.is_coarser_than(Frequency::Weekly) { period.first_day() } else { shown };
            let is_on_grid = unit != Frequency::Daily || shown == period.date();
            (is_on_grid && (0..length as i64).contains(&position)).then(|| (position as f64, label(named, unit, grid)))
        };
        let ticks: Vec<_> = units.filter_map(tick).collect();
        let closest = ticks.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(f64::INFINITY, f64::min);
        (closest * pixels / length as f64 >= widest(&ticks) + 16.0 && ticks.len() <= 14).then_some(ticks)
    };
    let units = SPACINGS.iter().filter(|(unit, _)| !grid.is_coarser_than(*unit));
    let ticks = units
        .flat_map(|(unit, steps)| steps.iter().map(|step| (*unit, *step)))
        .find_map(|(unit, step)| ticks_every(unit, step));
    let ticks = ticks.filter(|ticks| !ticks.is_empty()).unwrap_or_else(|| vec![(0.0, start.to_string())]);
    Axis { range: -0.5..length as f64 - 0.5, ticks }
}

fn label(date: Date, unit: Frequency, grid: Frequency) -> String {
    match (unit, grid) {
        (Frequency::Yearly, _) => date.year().to_string(),
        (_, Frequency::Quarterly) => format!("{} Q{}", date.year(), (date.month() + 2) / 3),
        (Frequency::Quarterly | Frequency::Monthly, _) => date.strftime("%b %Y").to_string(),
        _ => date.strftime("%-d %b %Y").to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(start: &str, frequency: Frequency, length: usize) -> Vec<String> {
        let start = Period::parse(start).unwrap().on_grid(frequency).unwrap();
        time_axis(start, length, 320.0).ticks.iter().map(|(position, label)| format!("{position}: {label}")).collect()
    }

    #[test]
    fn ticks_fall_on_round_dates() {
        assert_eq!(ticks("2008-03", Frequency::Monthly, 219), ["22: 2010", "82: 2015", "142: 2020", "202: 2025"]);
        assert_eq!(ticks("2020-Q2", Frequency::Quarterly, 6), ["1: 2020 Q3", "3: 2021 Q1", "5: 2021 Q3"]);
        assert_eq!(ticks("2024-05-20", Frequency::BusinessDaily, 60), ["10: Jun 2024", "30: Jul 2024", "53: Aug 2024"]);
        assert_eq!(ticks("2024-01-03", Frequency::Daily, 20), ["5: 8 Jan 2024", "12: 15 Jan 2024", "19: 22 Jan 2024"]);
        assert_eq!(ticks("1750-01-01", Frequency::Daily, 100_000)[1], "18262: 1800");
    }
}
