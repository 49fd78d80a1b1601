#!/bin/sh
# Imports every file in a folder, and then refits the arrivals that changed. It exits with 1 if anything failed, having
# printed the server's reason. RAMAL_URL names the server, and RAMAL_API_KEY its key if it has one.
#
#   feed.sh FOLDER
set -u
inbox=${1:?give the folder of files to import}
plan=/v1/plans/arrivals
status=0

# call WHAT ROUTE [CURL OPTIONS]: leaves the answer in $answer.
call() {
  what=$1 route=$2
  shift 2
  answer=$(curl --silent --show-error --fail-with-body --header "X-API-Key: ${RAMAL_API_KEY:-}" "$RAMAL_URL$route" "$@" 2>&1) &&
    return
  printf '%s failed: %s\n' "$what" "$answer" >&2
  status=1
  return 1
}

# The plan is made only if it is not there, so that one which has been tuned since stays.
(call "reading the plan" "$plan" 2>/dev/null) ||
  call "saving the plan" "$plan" --request PUT --data '{"batch": {"select": {"kind": "arrivals"}}, "on_change": true}'

# In order of name, so that a later file's revisions win. A file that was imported before changes nothing.
for file in "$inbox"/*; do
  [ -f "$file" ] && call "importing $file" "/v1/imports?kind=auto" --data-binary "@$file" &&
    printf '%s' "$answer" | grep -oE '"message":"([^"\\]|\\.)*"' | while read -r warning; do printf '%s: %s\n' "$file" "$warning"; done
done

# The plan would run by itself. Waiting for it here is what puts a failure in cron's log.
call "forecasting" "$plan/runs?wait=600&strict=true" --request POST &&
  printf '%s\n' "$answer" | grep -oE '"(status":"[a-z]+"|result":\{[^}]*\})' | paste -s -d ' ' -
exit $status
