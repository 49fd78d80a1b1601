#!/bin/sh
# The rupiah study: identify an autoregression, fit it by Yule-Walker, and update its forecast with no refit.
. "$(dirname "$0")/common.sh"
monthly='"series": "usd-idr", "frequency": "monthly", "aggregate": "last", "to": "2025-09"'

# The PACF in `correlogram` cuts off after lag 1. `breaks` lists any jumps, which an autoregression cannot foresee.
job /v1/analyses '{'"$monthly"', "max_lag": 12}'

job /v1/fits '{'"$monthly"', "horizon": 3, "levels": [95], "model": {"type": "ar", "order": 1}}'

# October's rate arrives.
post "/v1/fits/$id/forecast?format=csv" '{"update": true, "to": "2025-10"}'

# What the study proposed next: quasi-maximum likelihood, with intervals that follow the current volatility.
job /v1/fits '{"series": "usd-idr", "horizon": 5, "model": {"type": "garch"}}'
get "/v1/fits/$id/forecast?format=csv"
