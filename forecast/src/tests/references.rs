//! Agreement with R 4.2 on Box and Jenkins' airline passengers (1949 to 1960, R's `AirPassengers`).
//! The call that gave each figure stands above it.

use super::*;

const PASSENGERS: [u16; 144] = [
    112, 118, 132, 129, 121, 135, 148, 148, 136, 119, 104, 118, 115, 126, 141, 135, 125, 149, 170, 170, 158, 133, 114,
    140, 145, 150, 178, 163, 172, 178, 199, 199, 184, 162, 146, 166, 171, 180, 193, 181, 183, 218, 230, 242, 209, 191,
    172, 194, 196, 196, 236, 235, 229, 243, 264, 272, 237, 211, 180, 201, 204, 188, 235, 227, 234, 264, 302, 293, 259,
    229, 203, 229, 242, 233, 267, 269, 270, 315, 364, 347, 312, 274, 237, 278, 284, 277, 317, 313, 318, 374, 413, 405,
    355, 306, 271, 306, 315, 301, 356, 348, 355, 422, 465, 467, 404, 347, 305, 336, 340, 318, 362, 348, 363, 435, 491,
    505, 404, 359, 310, 337, 360, 342, 406, 396, 420, 472, 548, 559, 463, 407, 362, 405, 417, 391, 419, 461, 472, 535,
    622, 606, 508, 461, 390, 432,
];

fn airline() -> Data {
    Data::default().with("y", "1949-01", &PASSENGERS.map(f64::from))
}

#[test]
fn holt_winters() {
    // HoltWinters(y, .63, .01, .96, form, l.start, b.start, s.start), with the study's first values.
    for (form, first, last) in
        [("additive", 465.149788223, 461.223616705), ("multiplicative", 456.97702359, 458.42237256)]
    {
        let options = json!({"seasonal": form, "fixed": {"alpha": 0.63, "beta": 0.01, "gamma": 0.96}});
        let forecast = airline().fit(&request("holt_winters", options, json!({}))).forecast;
        assert_near(forecast[0].point, first, 1e-7);
        assert_near(forecast[11].point, last, 1e-7);
        if form == "additive" {
            assert_near(width(&forecast[11]) / width(&forecast[0]), 2.43102676662, 1e-9);
        }
    }
}

#[test]
fn the_holt_winters_search_is_no_worse_than_a_fine_grid() {
    let mape = |options: Value| {
        airline().fit(&request("holt_winters", options, json!({"to": "1953-12", "levels": []}))).accuracy[0]
            .measures
            .mape
    };
    let least = mape(json!({}));
    for (form, cell) in
        ["additive", "multiplicative"].into_iter().flat_map(|form| (0..1331).map(move |cell| (form, cell)))
    {
        let [alpha, beta, gamma] = [cell % 11, cell / 11 % 11, cell / 121].map(|tenths| f64::from(tenths) / 10.0);
        assert!(least <= mape(json!({"seasonal": form, "fixed": {"alpha": alpha, "beta": beta, "gamma": gamma}})));
    }
}

#[test]
fn arima_with_and_without_gaps() {
    // arima(log(y), c(0, 1, 1), c(0, 1, 1), method = "ML"); then with y[c(5, 60:75, 140)] missing.
    let gaps = json!([{"from": "1949-05", "to": "1949-05"}, {"from": "1953-12", "to": "1955-03"}, {"from": "1960-08", "to": "1960-08"}]);
    for (exclude, [ma1, sma1, std_error, likelihood, point, upper]) in [
        (json!([]), [-0.401827, -0.556947, 0.089644, 244.6995, 477.2426, 559.9798]),
        (gaps, [-0.438191, -0.551330, 0.102775, 206.5745, 477.6528, 556.8525]),
    ] {
        let options = json!({"order": [0, 1, 1], "seasonal_order": [0, 1, 1]});
        let result = airline().fit(&request("arima", options, json!({"transform": "log", "exclude": exclude})));
        assert_near(result.parameter("ma1").value, ma1, 1e-4);
        assert_near(result.parameter("sma1").value, sma1, 1e-4);
        assert_near(result.parameter("ma1").std_error.unwrap(), std_error, 1e-4);
        // R starts from a large variance, not an exact diffuse state, which moves the third decimal.
        assert_near(result.model.log_likelihood.unwrap(), likelihood, 0.01);
        assert_near(result.forecast[11].point, point, 0.01);
        assert_near(result.forecast[11].intervals[1].upper, upper, 0.01);
    }
}

#[test]
fn yule_walker() {
    // ar.yw(y, FALSE, 2)
    let result = airline().fit(&request("ar", json!({"order": 2}), json!({})));
    assert_near(result.parameter("ar1").value, 1.16555013842, 1e-10);
    assert_near(result.parameter("ar2").value, -0.229421874117, 1e-10);
}

#[test]
fn ets_reaches_at_least_the_likelihood_that_r_does() {
    // forecast::ets(y, "MAM", damped = FALSE), with the normal density's constant put back.
    let options =
        json!({"error": "multiplicative", "trend": "additive", "damped": false, "seasonal": "multiplicative"});
    let likelihood = airline().fit(&request("ets", options, json!({}))).model.log_likelihood.unwrap();
    assert!((-528.904..-515.0).contains(&likelihood), "{likelihood}");
}
