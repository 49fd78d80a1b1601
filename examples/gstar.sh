#!/bin/sh
# The four-district study: neighbouring regions forecast together. Here, visitor nights in five Australian cities.
. "$(dirname "$0")/common.sh"
panel='"series": ["nights-sydney", "nights-melbourne", "nights-brisbane", "nights-adelaide", "nights-perth"]'

# Identification after a seasonal difference: `correlations`, the + - . symbols in `correlogram`, `order_selection`.
job /v1/analyses '{'"$panel"', "seasonal_differences": 1, "max_lag": 4}'

# `best` tries uniform, inverse-distance and cross-correlation weights on the holdout. See `model.weights`, the t tests
# in `model.parameters`, the holdout RMSE for each city and `(average)`, and `white_noise_aic`.
job /v1/fits '{'"$panel"', "holdout": 4,
               "model": {"type": "gstar", "lags": [1], "seasonal_differences": 1, "weights": {"type": "best"}}}'
get "/v1/fits/$id/forecast?format=csv"
