#!/bin/sh
# The airport study: additive against multiplicative Holt-Winters, each tuned for the least MAPE.
. "$(dirname "$0")/common.sh"

for form in additive multiplicative; do
  say "The $form form. The holdout is the honest row: those quarters were never seen."
  job /v1/fits '{"series": "arrivals-nz", "from": "2000", "holdout": 8,
                 "model": {"type": "holt_winters", "seasonal": "'$form'"}}'
  pick '"basis"' basis,mape,rmse
done

say "The last year of the study's worksheet"
call "/v1/fits/$id/fitted?format=csv"
columns period,actual,fitted,level,trend,season ',2012-'

say "Next year"
forecast
