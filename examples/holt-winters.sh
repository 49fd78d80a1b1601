#!/bin/sh
# The airport study: additive against multiplicative Holt-Winters, each tuned for the least MAPE.
. "$(dirname "$0")/common.sh"

# Compare `accuracy` in the two answers. The holdout row is the honest one: those quarters were never seen.
for form in additive multiplicative; do
  job /v1/fits '{"series": "arrivals-nz", "from": "2000", "holdout": 8,
                 "model": {"type": "holt_winters", "seasonal": "'$form'"}}'
done

# The study's worksheet (level, trend, season, one-step forecast), then next year with intervals.
get "/v1/fits/$id/fitted?format=csv"
get "/v1/fits/$id/forecast?format=csv"
