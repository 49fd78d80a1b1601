# Shared by the walk-throughs. Start `ramal serve --sample-data` first; RAMAL_URL names another address.
set -eu
url=${RAMAL_URL:-http://127.0.0.1:8080}

# call ROUTE [BODY]: prints the request as a command to copy and change, sends it, and leaves the answer in $answer.
# On an error it stops the script with the reason.
call() {
  route=$1
  if [ $# = 1 ]; then
    echo "curl '$url$route'"
    set --
  else
    echo "curl '$url$route' -d \\"
    printf "'%s'\n" "$(printf '%s' "$2" | tr -s ' \n' ' ')" | fold -s -w 114 | sed 's/^/    /'
    set -- --data "$2"
  fi
  answer=$(curl --silent --show-error --fail-with-body "$url$route" "$@") || { echo "$route: $answer" >&2 && exit 1; }
}

# job ROUTE BODY: runs a job to its end, and leaves its id in $id.
job() {
  call "$1?wait=600" "$2"
  id=$(printf '%s' "$answer" | sed -nE '1s/^\{"id":"([^"]+)".*/\1/p')
}

say() { printf '\n%s\n' "$1"; }

# The rest only shortens answers for the screen.

# Lines up comma-separated cells, and rounds the numbers.
align() {
  awk -F, '{
    for (i = 1; i <= NF; i++) {
      cell = $i
      if (cell ~ /^-?[0-9]+\.[0-9e-]+$/) cell = sprintf(cell * cell >= 1e6 ? "%.0f" : "%.4g", cell)
      printf (i == 1 ? "  %-22s" : " %15s"), cell
    }
    print ""
  }'
}

# pick PATTERN FIELDS: those fields of each innermost JSON object of the last answer that matches. jq would do too.
pick() {
  printf '%s' "$answer" | tr '{}' '\n\n' | grep -E -- "$1" | awk -v fields="$2" '
    BEGIN { count = split(fields, names, ","); print fields }
    {
      row = ""
      for (i = 1; i <= count; i++) {
        value = match($0, "\"" names[i] "\":[^,]*") ? substr($0, RSTART, RLENGTH) : ""
        sub(/^"[^"]*":/, "", value)
        gsub(/"/, "", value)
        row = row (i > 1 ? "," : "") value
      }
      print row
    }' | align
}

# columns NAMES [PATTERN]: those columns of the last answer, which is CSV, for the rows that match.
columns() {
  printf '%s\n' "$answer" | awk -F, -v fields="$1" -v pattern="${2:-.}" '
    NR == 1 { count = split(fields, names, ","); for (i = 1; i <= NF; i++) place[$i] = i }
    NR == 1 || $0 ~ pattern {
      row = $place[names[1]]
      for (i = 2; i <= count; i++) row = row "," $place[names[i]]
      print row
    }' | align
}

# forecast [PATTERN]: the forecast of the last job.
forecast() {
  call "/v1/fits/$id/forecast?format=csv"
  columns series,period,point,lower_95,upper_95 "${1:-.}"
}
