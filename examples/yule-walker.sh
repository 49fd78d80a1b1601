#!/bin/sh
# The rupiah study: identify an autoregression, fit it by Yule-Walker, and update its forecast with no refit.
. "$(dirname "$0")/common.sh"
monthly='"series": "usd-idr", "frequency": "monthly", "aggregate": "last", "to": "2025-09"'

say "The PACF cuts off after lag 1"
job /v1/analyses '{'"$monthly"', "max_lag": 4}'
pick '"pacf"' lag,acf,pacf,pacf_symbol

say "So an AR(1)"
job /v1/fits '{'"$monthly"', "horizon": 3, "levels": [95], "model": {"type": "ar", "order": 1}}'
pick '"std_error"' name,value,std_error
forecast

say "October's rate arrives"
call "/v1/fits/$id/forecast?format=csv" '{"update": true, "to": "2025-10"}'
columns series,period,point,lower_95,upper_95

say "GARCH on the daily rate, whose intervals follow the current volatility"
job /v1/fits '{"series": "usd-idr", "horizon": 5, "model": {"type": "garch"}}'
forecast
