#!/bin/sh
# The coal study: a volume on a price, the tests of its disturbances, and a transform. Here the volume is American
# visitors to Australia and the price is the Australian dollar.
. "$(dirname "$0")/common.sh"
common='"series": "arrivals-us", "from": "1999", "regressors": [{"series": "aud-usd"}]'

say "The study's tests, of the measurement's and the coefficient's disturbances"
job /v1/fits '{'"$common"', "model": {"type": "tvp", "intercept": false, "seasonal": false, "initial_variance": 1e6}}'
pick '"target":"(measurement|transition)' target,test,statistic,verdict

say "Its remedy for errors that are not normal, the cube root, with an intercept and a season"
job /v1/fits '{'"$common"', "transform": "cube_root", "model": {"type": "tvp"}}'
pick '"target":"residuals"' test,statistic,verdict
forecast

say "In-sample errors flatter. Refitted at past origins:"
job /v1/backtests '{'"$common"', "models": [{"type": "tvp", "transform": "cube_root"}, {"type": "auto"}]}'
pick '"rank"' model,mape,mase
