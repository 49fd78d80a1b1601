//! Times one request on many monthly series through the library, for `peers.py`.
//!
//! With `--stdin` it reads the work as JSON, and prints the seconds taken and each fit's log likelihood.

use std::{collections::BTreeMap, error::Error, time::Instant};

use ramal::{Control, FitRequest, Inputs, Kind, Period, Series, Source};
use serde_json::{Value, json};

#[derive(serde::Deserialize)]
struct Work {
    request: Value,
    regressors: BTreeMap<String, Vec<f64>>,
    targets: Vec<Vec<f64>>,
}

fn source(values: Vec<f64>) -> Result<Source, Box<dyn Error>> {
    Ok(Source::new(Series::new(Period::parse("2010-01")?, values)?, Kind::Other))
}

fn main() -> Result<(), Box<dyn Error>> {
    if !std::env::args().any(|argument| argument == "--stdin") {
        return Ok(());
    }
    let Work { mut request, regressors, targets } = serde_json::from_reader(std::io::stdin())?;
    request["series"] = json!("target");
    let (request, mut inputs): (FitRequest, _) = (serde_json::from_value(request)?, Inputs::new());
    for (id, values) in regressors {
        inputs.insert(id, source(values)?);
    }
    let (began, mut likelihoods) = (Instant::now(), Vec::new());
    for values in targets {
        inputs.insert("target".into(), source(values)?);
        likelihoods.push(ramal::fit(&request, &inputs, &Control::default())?.result.model.log_likelihood);
    }
    println!("{}", json!([began.elapsed().as_secs_f64(), likelihoods]));
    Ok(())
}
