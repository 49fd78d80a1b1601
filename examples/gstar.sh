#!/bin/sh
# The four-district study: neighbouring regions forecast together. Here, visitor nights in five Australian cities.
. "$(dirname "$0")/common.sh"
panel='"series": ["nights-sydney", "nights-melbourne", "nights-brisbane", "nights-adelaide", "nights-perth"]'

say "After a seasonal difference: how the others move with Sydney, and the AIC of the lowest orders"
job /v1/analyses '{'"$panel"', "seasonal_differences": 1, "max_lag": 4}'
pick '"series":"nights-sydney".*"spearman"' other,spearman,spearman_p_value
pick '"ar":[0-2],"ma":[01],' ar,ma,aic

say "The best of uniform, inverse-distance and cross-correlation weights, and its errors on the holdout"
job /v1/fits '{'"$panel"', "holdout": 4,
               "model": {"type": "gstar", "lags": [1], "seasonal_differences": 1, "weights": {"type": "best"}}}'
pick '"basis":"holdout"' series,mape,rmse
pick '"white_noise_aic"' test,verdict

say "A year ahead"
forecast ',2017-Q4,'
