//! Each model's whole fit through the library, diagnostics included, and the filters alone with parameters held.

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use ramal::{Control, FitRequest, Inputs, Kind, Period, Series, Source};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use serde_json::{Value, json};

/// A wandering level with a monthly season and noise.
fn source(seed: u64, length: usize, kind: Kind) -> Source {
    let (mut random, mut level) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed), 0.0);
    let values = (0..length).map(|t| {
        let [step, noise]: [f64; 2] = [(); 2].map(|()| StandardNormal.sample(&mut random));
        level = 0.995 * level + 0.001 + 0.02 * step;
        10_000.0 * f64::exp(level + 0.2 * (t as f64 * std::f64::consts::TAU / 12.0).sin() + 0.03 * noise)
    });
    Source::new(Series::new(Period::parse("1990-01").expect("a period"), values.collect()).expect("a series"), kind)
}

fn bench(criterion: &mut Criterion, name: &str, lengths: &[usize], mut request: Value) {
    request.as_object_mut().expect("an object").entry("series").or_insert(json!("y"));
    let request: FitRequest = serde_json::from_value(request).expect("a request");
    let mut group = criterion.benchmark_group(name);
    for &length in lengths {
        let others =
            ["a", "b", "c"].into_iter().zip(1..).map(|(id, seed)| (id.into(), source(seed, length + 12, Kind::Other)));
        let inputs: Inputs = others.chain([("y".into(), source(0, length, Kind::Arrivals))]).collect();
        group.bench_function(BenchmarkId::from_parameter(length), |bencher| {
            bencher.iter(|| ramal::fit(&request, &inputs, &Control::default()).expect("a fit"));
        });
    }
}

fn fits(criterion: &mut Criterion) {
    for family in ["holt_winters", "ets", "arima", "theta", "decomposition", "garch", "auto"] {
        bench(criterion, family, &[300, 3000], json!({"model": {"type": family}}));
    }
    let regressors = json!([{"series": "a"}, {"series": "b"}]);
    let studies = json!({"type": "tvp", "intercept": false, "seasonal": false, "initial_variance": 1e6});
    bench(criterion, "tvp_studies", &[72], json!({"model": studies, "regressors": regressors}));
    bench(criterion, "tvp_seasonal", &[120], json!({"model": {"type": "tvp"}, "regressors": regressors}));
    bench(criterion, "gstar", &[120], json!({"series": ["y", "a", "b", "c"], "model": {"type": "gstar"}}));
}

fn filters(criterion: &mut Criterion) {
    let fixed = json!({"ma1": -0.4, "sma1": -0.6});
    let airline = json!({"type": "arima", "order": [0, 1, 1], "seasonal_order": [0, 1, 1], "fixed": fixed});
    bench(criterion, "arima_filter", &[300, 3000], json!({"model": airline}));
    let gap = json!([{"from": "1995-01", "to": "1995-06"}]);
    bench(criterion, "arima_filter_with_gaps", &[300, 3000], json!({"model": airline, "exclude": gap}));
    let fixed = json!({"variance.observation": 1e5, "variance.intercept": 4e4, "variance.season": 1e3});
    bench(criterion, "kalman_smoother", &[300, 3000], json!({"model": {"type": "tvp", "fixed": fixed}}));
}

criterion_group! {
    name = kernels;
    config = Criterion::default().sample_size(10).warm_up_time(std::time::Duration::from_millis(200)).measurement_time(std::time::Duration::from_secs(1));
    targets = fits, filters
}
criterion_main!(kernels);
