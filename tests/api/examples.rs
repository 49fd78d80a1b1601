//! The walk-throughs in `examples/`, run as a reader would run them.

use std::process::Command;

use crate::harness::Server;

#[test]
fn every_walk_through_ends_with_a_forecast() {
    let server = Server::with(&["--sample-data"]);
    for (script, forecast_row) in [
        ("holt-winters", "\narrivals-nz,2013-Q3,"),
        ("yule-walker", "\nusd-idr,2025-11,"),
        ("tvp-arrivals", "\narrivals-japan,2013-Q3,"),
        ("tvp-diagnostics", "\narrivals-us,2013-Q3,"),
        ("gstar", "\nnights-perth,2017-Q4,"),
    ] {
        let path = format!("{}/examples/{script}.sh", env!("CARGO_MANIFEST_DIR"));
        let output = Command::new("sh").arg(path).env("RAMAL_URL", &server.url).env("no_proxy", "*").output().unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        assert!(String::from_utf8_lossy(&output.stdout).contains(forecast_row), "{script}");
    }
}
