#!/bin/sh
# The coal study: a volume on a price, the tests of its disturbances, and a transform. Here the volume is American
# visitors to Australia and the price is the Australian dollar.
. "$(dirname "$0")/common.sh"
common='"series": "arrivals-us", "from": "1999", "regressors": [{"series": "aud-usd"}]'

# `diagnostics` has Durbin-Watson, Jarque-Bera and Pearson for `measurement` and `transition.aud-usd`.
job /v1/fits '{'"$common"', "model": {"type": "tvp", "intercept": false, "seasonal": false, "initial_variance": 1e6}}'

# The study's remedy for errors that are not normal, and the mean-reverting coefficients that it proposed.
job /v1/fits '{'"$common"', "transform": "cube_root", "model": {"type": "tvp", "transition": "mean_reverting"}}'
get "/v1/fits/$id/forecast?format=csv"

# In-sample errors flatter. Refit at past origins to see what each model would really have forecast.
job /v1/backtests '{'"$common"', "models": [{"type": "tvp", "transform": "cube_root"}, {"type": "auto"}]}'
