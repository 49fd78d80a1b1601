//! What `auto` says of the screen's findings.

use super::{clean::Clean, screened::Screened};
use crate::{
    models::{Code, Data, Shock, Warning, findings},
    stats::{moments, screen::Findings},
};

pub fn shocks(screened: &Screened, data: &Data) -> Vec<Shock> {
    screened.findings.shocks().map(|collapse| Shock::new(collapse, data)).collect()
}

fn shock_warning(id: &str, shock: &Shock) -> Warning {
    let Shock { from, to, lowest_percent: lowest, .. } = shock;
    let share = if *lowest < 1.0 { "under 1%".to_owned() } else { format!("{lowest:.0}%") };
    let fall = format!("From {from} to {to} the series fell to {share} of its usual level");
    let (code, rest) = match shock.ongoing {
        true => (
            Code::ShockOngoing,
            ", and it has not settled. The forecast carries on from the latest level and pace; the intervals allow for \
             relapse and recovery.",
        ),
        false => (
            Code::ShockDetected,
            ". That stretch was kept out of season and trend; set model.shocks to ignore to keep it in.",
        ),
    };
    Warning::new(code, fall + rest).about(id).over(*from, *to)
}

pub fn short_history(clean: &Clean) -> Warning {
    let id = &clean.data.targets[0].id;
    let count = moments::count(clean.for_members().values());
    let message = format!(
        "{id} has only {count} usable values, too short a history to tell growth from season or chance, so its growth \
         was damped."
    );
    Warning::new(Code::ShortHistory, message).about(id)
}

/// An update gives the fit's own findings as `known`, and repeats none of them.
pub fn warnings(clean: &Clean, known: Option<&Screened>) -> Vec<Warning> {
    let Clean { data, screened, .. } = clean;
    let id = &data.targets[0].id;
    let nothing = Findings::default();
    let known = known.map_or(&nothing, |known| &known.findings);
    let mut warnings = Vec::new();

    let new_shocks = screened.findings.shocks().filter(|shock| known.shocks().all(|old| old.start != shock.start));
    warnings.extend(new_shocks.map(|collapse| shock_warning(id, &Shock::new(collapse, data))));

    let undecided = match screened.findings.undecided.map(|undecided| data.start + undecided.step as i64) {
        Some(from) => format!(" The values from {from} on may pass or last, and the intervals span both readings."),
        None => String::new(),
    };
    let rescaled =
        "The earlier values were brought to the new level; set model.outliers to ignore to leave them as they are.";
    let advice = &format!("{rescaled}{undecided}");
    let new_breaks =
        screened.findings.breaks.iter().filter(|found| known.breaks.iter().all(|old| old.step != found.step));
    warnings.extend(new_breaks.map(|found| findings::level_break(id, data.start, found, advice)));

    let mut outliers = clean.outliers();
    outliers.retain(|outlier| known.outliers().all(|old| data.start + old.step as i64 != outlier.period));
    let set_aside = "What is doubtful was set aside; if it is right, set model.outliers to ignore to keep it in.";
    let advice = &format!("{set_aside}{undecided}");
    warnings.extend(findings::suspect_values(id, &outliers, advice));
    warnings
}
