#!/bin/sh
# The Bali study: arrivals on an exchange rate, with a coefficient that moves. Here, Japanese visitors to Australia.
. "$(dirname "$0")/common.sh"

# The study's own form: no intercept, no season, a large first variance.
job /v1/fits '{"series": "arrivals-japan", "from": "1999", "holdout": 4, "regressors": [{"series": "aud-jpy"}],
               "model": {"type": "tvp", "intercept": false, "seasonal": false, "initial_variance": 1e6}}'

# The default form, on logs: `smoothed.aud-jpy` is then the elasticity, quarter by quarter.
job /v1/fits '{"series": "arrivals-japan", "from": "1999", "holdout": 4, "transform": "log",
               "regressors": [{"series": "aud-jpy", "transform": "log"}], "model": {"type": "tvp"}}'
get "/v1/fits/$id/fitted?format=csv"

# What if the dollar stays at 82 yen, and what if it costs 10% more?
post "/v1/fits/$id/forecast?format=csv" '{"regressors": {"aud-jpy": [82, 82, 82, 82]}}'
post "/v1/fits/$id/forecast?format=csv" '{"regressors": {"aud-jpy": [90.2, 90.2, 90.2, 90.2]}}'
