//! What each of `auto`'s statistical members forecasts for the series that Python sends, as lines of JSON.

use std::{
    error::Error,
    io::{self, BufWriter, Write},
};

use serde_json::{Value, json};

use ramal_engine::{
    models::{
        Data, Estimator, RunSpec, Spread, Target,
        auto::{
            AutoOptions,
            combine::{blended_correlation, deviation_on},
        },
    },
    numeric::Control,
    series::{Kind, Period},
    stats::transform::Power,
};

/// Points and deviations are of square roots, as `combine` takes them.
fn opinions(values: Vec<f64>, season: usize, horizon: usize) -> Result<Value, Box<dyn Error>> {
    let start = Period::parse(match season {
        12 => "1950-01",
        4 => "1950-Q1",
        _ => "1950",
    })?;
    // The competitions' series have no dates, and kind `other` keeps holidays out.
    let data = Data::new(vec![Target { id: String::new(), values, location: None }], start, season, Kind::Other);
    let control = Control::default();
    let estimate = AutoOptions::default().estimate(&data, &control)?;
    let opinions =
        estimate.model.opinions(&data, &RunSpec::new(horizon, Spread::Joint), &control)?.ok_or("no members")?;
    let members = opinions.statistical.iter().map(|(name, _, run)| {
        let steps = &run.forecast.steps;
        let points: Vec<f64> = steps.iter().map(|step| step.point.max(0.0).sqrt()).collect();
        let deviations: Vec<f64> = steps.iter().map(|step| deviation_on(Power::Sqrt, step)).collect();
        (name.clone(), json!({"points": points, "deviations": deviations}))
    });
    let correlation = blended_correlation(opinions.statistical.iter().map(|(.., run)| &run.forecast), horizon, 0.0);
    Ok(json!({
        "recipe": estimate.summary.options.get("recipe"),
        "situation": opinions.situation,
        "compounded": opinions.compounded,
        "members": members.collect::<serde_json::Map<_, _>>(),
        "correlation": correlation.as_slice(),
        "ensemble": opinions.network,
        "network_input": opinions.network_input,
    }))
}

/// Each line in is a list of values. Each line out is the members' forecasts, or null where there are none.
pub fn forecast(season: usize, horizon: usize) -> Result<(), Box<dyn Error>> {
    let mut output = BufWriter::new(io::stdout().lock());
    for line in io::stdin().lines() {
        let values: Vec<f64> = serde_json::from_str(&line?)?;
        writeln!(output, "{}", opinions(values, season, horizon).unwrap_or(Value::Null))?;
    }
    Ok(output.flush()?)
}
