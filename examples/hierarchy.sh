#!/bin/sh
# Forecasts that add up: three simulated gates, by air and by sea, under a stored total that holds other gates too.
. "$(dirname "$0")/common.sh"

say "What the gates leave of the total becomes a member"
job /v1/hierarchies '{"groups": {"sea": ["sim-ferry", "sim-marina"], "sim-total": ["sim-airport", "sea"]}}'
pick '"rest_added"' code

say "Next month: base is each one's own forecast, and the points add up"
call "/v1/hierarchies/$id/forecast?format=csv"
columns series,period,base,point,lower_95,upper_95 ',2025-09,'

say "This year's totals, which add up too"
call "/v1/hierarchies/$id/totals?from=2025&to=2025&format=csv"
columns series,observed,point,lower_95,upper_95,change_percent
