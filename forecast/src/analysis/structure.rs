//! A series' season, trend and breaks, and the fit that they suggest.

use serde_json::{Value, json};

use super::result::{BreakKind, BreakRow, DecompositionRow};
use crate::{
    models::{Data, Target, findings::screen_target},
    request::Stretch,
    stats::{
        breaks, defined,
        moments::{self, mapped, paired},
        screen::Search,
        season,
        transform::Power,
        unit_root,
    },
};

pub struct Structure {
    pub decomposition: Vec<DecompositionRow>,
    pub breaks: Vec<BreakRow>,
    /// The original values outside the shocks.
    pub calm: Vec<f64>,
}

impl Structure {
    pub fn of(target: &Target, data: &Data, transform: Power) -> Self {
        let values = mapped(&target.values, |value| transform.apply(value));
        let year = data.start.frequency().periods_per_year();
        let row = |step: usize, kind, size| BreakRow {
            series: target.id.clone(),
            period: data.start + step as i64,
            to: None,
            kind,
            size,
        };
        let mut calm = target.values.clone();
        let mut breaks = Vec::new();
        for collapse in screen_target(data, target, Search::ALL).shocks() {
            let steps = collapse.steps(values.len());
            let usual = if steps.start > 0 {
                &values[steps.start.saturating_sub(year)..steps.start]
            } else {
                &values[steps.end..]
            };
            let size = moments::range(&values[steps.clone()]).0 - moments::mean(usual);
            breaks.push(BreakRow {
                to: Some(data.start + (steps.end as i64 - 1)),
                ..row(steps.start, BreakKind::Shock, defined(size).unwrap_or(0.0))
            });
            calm[steps].fill(f64::NAN);
        }
        let calm_values = mapped(&calm, |value| transform.apply(value));

        // Jumps in a positive series are judged relative to its level, or the largest years would hold them all.
        let scale = if transform == Power::None && moments::is_positive(&calm) && is_wide(&calm) {
            Power::Log
        } else {
            Power::None
        };
        let mut adjusted = mapped(&calm_values, |value| scale.apply(value));
        if season::is_present(&adjusted, data.season) {
            let indices = season::robust_indices(&adjusted, data.season);
            adjusted.iter_mut().zip(indices.iter().cycle()).for_each(|(value, index)| *value -= index);
        }
        // The tail of a rebound is part of its shock.
        let follows_shock =
            |step: usize| (step.saturating_sub(year / 2)..step).any(|t| calm[t].is_nan() && !values[t].is_nan());
        let jumps = breaks::find(&adjusted).into_iter().filter(|jump| !follows_shock(jump.step));
        breaks.extend(jumps.map(|jump| {
            let size = if scale == Power::Log { -values[jump.step] * (-jump.size).exp_m1() } else { jump.size };
            row(jump.step, if jump.is_lasting { BreakKind::LevelShift } else { BreakKind::Spike }, size)
        }));
        breaks.sort_by_key(|row| row.period);

        // The season comes from the calm periods alone, so a shock shows in the remainder and is not spread over it.
        let decomposition = season::decompose(&calm_values, data.season, true).into_iter().flat_map(|parts| {
            let fits = paired(&parts.trend, &parts.season, |trend, season| trend + season);
            let rows = (0..values.len()).map(|t| DecompositionRow {
                series: target.id.clone(),
                period: data.start + t as i64,
                value: defined(values[t]),
                trend: parts.trend[t],
                season: parts.season[t],
                remainder: defined(values[t] - fits[t]),
            });
            rows.collect::<Vec<_>>()
        });
        Self { decomposition: decomposition.collect(), breaks, calm }
    }
}

/// Whether the level varies enough for proportional and absolute changes to differ.
fn is_wide(values: &[f64]) -> bool {
    let (low, high) = moments::range(values);
    high > 1.5 * low && low > 0.02 * moments::median(values.iter().copied())
}

/// The model, and for a panel the exclusions, to suggest. `auto` is hard to beat for one series, and finds shocks itself.
pub fn suggested_model(
    data: &Data,
    structures: &[Structure],
    given: Option<(usize, usize)>,
    order: usize,
) -> (Value, Vec<Stretch>) {
    if structures.len() == 1 {
        return (json!({"type": "auto"}), Vec::new());
    }
    let shocks = structures.iter().flat_map(|structure| &structure.breaks).filter(|row| row.kind == BreakKind::Shock);
    let mut spans: Vec<Stretch> = shocks.map(|row| Stretch { from: Some(row.period), to: row.to }).collect();
    spans.sort_by_key(|span| span.from);
    spans.dedup_by(|next, merged| {
        let overlaps = next.from <= merged.to;
        merged.to = if overlaps { merged.to.max(next.to) } else { merged.to };
        overlaps
    });
    let (differences, seasonal) = given.unwrap_or_else(|| {
        unit_root::usual_differencing(structures.iter().map(|structure| &structure.calm[..]), data.season)
    });
    let mut model = json!({"type": "gstar", "differences": differences, "seasonal_differences": seasonal, "weights": {"type": "best"}});
    // The order was chosen on the data as analysed, so it holds only for the differencing that the caller gave.
    if given.is_some() {
        model["lags"] = (1..=order.clamp(1, 24)).collect();
    }
    (model, spans)
}
