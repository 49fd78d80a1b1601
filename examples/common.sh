# Shared by the walk-throughs. Start `ramal serve --sample-data` first; RAMAL_URL names another address.
set -eu
url=${RAMAL_URL:-http://127.0.0.1:8080}

# post ROUTE BODY [CURL OPTIONS]: prints the answer, and stops the script on an error.
post() {
  route=$1 body=$2
  shift 2
  curl --silent --show-error --fail-with-body "$url$route" --data "$body" "$@" || { echo "POST $route failed" >&2 && exit 1; }
}

get() { curl --silent --show-error --fail-with-body "$url$1"; }

# job ROUTE BODY: runs a job to its end, prints it, and leaves its id in $id.
job() {
  answer=$(post "$1?wait=600" "$2") || { echo "$answer" >&2 && exit 1; }
  id=$(printf '%s' "$answer" | sed -nE '1s/^\{"id":"([^"]+)".*/\1/p')
  printf '%s\n' "$answer"
}
