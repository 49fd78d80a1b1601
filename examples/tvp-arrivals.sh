#!/bin/sh
# The Bali study: arrivals on an exchange rate, with a coefficient that moves. The arrivals are simulated, with an
# elasticity of 0.9 to the real Australian dollar, so the answer is known.
. "$(dirname "$0")/common.sh"
common='"series": "sim-airport", "to": "2019-12", "horizon": 3, "holdout": 12'
logs='"transform": "log", "regressors": [{"series": "aud-idr", "transform": "log"}]'

say "The study's own form: no intercept, no season, a large first variance. Only its filtered fit looks good."
job /v1/fits '{'"$common"', "regressors": [{"series": "aud-idr"}],
               "model": {"type": "tvp", "intercept": false, "seasonal": false, "initial_variance": 1e6}}'
pick '"basis"' basis,mape

say "The mean-reverting coefficients that the study proposed, on logs"
job /v1/fits '{'"$common, $logs"', "model": {"type": "tvp", "transition": "mean_reverting"}}'
pick '"basis"' basis,mape

say "The default form, on logs: the coefficient is the elasticity"
job /v1/fits '{'"$common, $logs"', "model": {"type": "tvp"}}'
pick '"basis"' basis,mape
pick '"coefficient.aud-idr"' name,value,std_error

say "What if the Australian dollar buys 10% more rupiah?"
call "/v1/fits/$id/forecast?format=csv" '{"regressors": {"aud-idr": {"change_percent": 10}}}'
columns series,period,baseline,point
