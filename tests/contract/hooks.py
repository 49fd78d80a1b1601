"""Points most generated requests at things that exist, so that they get past 404 and reach the models."""

import functools
import json
import os
import random
from typing import Any

import requests
import schemathesis

PANEL = ["nights-sydney", "nights-melbourne", "nights-perth"]
SERIES = ["arrivals-japan", "arrivals-us", "aud-usd", *PANEL]
PERIODS = ["0001", "1999", "2003-Q2", "2005-06", "2008-02-29", "2012-Q3", "2014", "9999-12-31"]
WORDS = {
    "series": SERIES,
    "event": ["easter", "idul_fitri", "nyepi"],
    "scenario": ["high", "none"],
    "prefix": ["arrivals-", "nights-"],
    **dict.fromkeys(["from", "to", "period", "start", "step", "pulse", "dates"], PERIODS),
}
FITS: list[dict[str, Any]] = [
    *(
        {"series": "arrivals-japan", "model": {"type": model}, "holdout": 4}
        for model in ["auto", "holt_winters", "ar", "ets", "theta", "decomposition", "drift"]
    ),
    *(
        {"series": "arrivals-us", "model": {"type": model}, "regressors": [{"series": "aud-usd"}]}
        for model in ["arima", "tvp"]
    ),
    {"series": "aud-usd", "model": {"type": "garch"}},
    {"series": PANEL, "model": {"type": "gstar"}},
]
JOB_ROUTES = ["fits", "analyses", "backtests", "batches", "hierarchies", "plans/{id}/runs"]
FILE = b"period,Bali\n2015-01,288755\n2015-02,333072\n2015-03,294758\n"


def run(route: str, request: dict[str, Any]) -> str:
    url, key = os.environ["RAMAL_URL"], os.environ["RAMAL_API_KEY"]
    answer = requests.post(f"{url}/v1/{route}?wait=60", json=request, headers={"X-API-Key": key}, timeout=120)
    assert answer.status_code == 200, answer.text
    return str(answer.json()["id"])


@functools.cache
def ids() -> dict[str, list[str]]:
    """For each kind of path, what exists before any generated request."""
    fits = [run("fits", request) for request in FITS]
    batches = [run("batches", {"series": SERIES, "model": {"type": "drift"}, "to": "1995"})]
    others = [run("analyses", {"series": PANEL}), run("backtests", {"series": SERIES[0], "model": {"type": "drift"}})]
    hierarchy = {"groups": {"all": PANEL}, "model": {"type": "drift"}}
    hierarchies = [run("hierarchies", hierarchy)]
    url, key = os.environ["RAMAL_URL"], os.environ["RAMAL_API_KEY"]
    plan = requests.put(f"{url}/v1/plans/sum", json={"hierarchy": hierarchy}, headers={"X-API-Key": key}, timeout=120)
    assert plan.ok, plan.text
    scenario = {"adjustments": [{"series": PANEL[0], "percent": 5}, {"series": "all", "cap": 1e9}]}
    saved = requests.put(f"{url}/v1/scenarios/high", json=scenario, headers={"X-API-Key": key}, timeout=120)
    assert saved.ok, saved.text
    run("plans/sum/runs", {})
    return {
        "scenarios": ["high"],
        "series": SERIES,
        "fits": [*fits, f"{hierarchies[0]}.0", f"{hierarchies[0]}.3"],
        "analyses": others[:1],
        "batches": batches,
        "hierarchies": hierarchies,
        "plans": ["sum"],
        "jobs": fits + batches + hierarchies + others,
    }


def with_real_words(value: Any, field: str, choose: random.Random) -> Any:
    if isinstance(value, dict):
        return {name: with_real_words(inner, name, choose) for name, inner in value.items()}
    if isinstance(value, list):
        return [with_real_words(inner, field, choose) for inner in value]
    return choose.choice(WORDS[field]) if isinstance(value, str) and field in WORDS else value


@schemathesis.hook
def before_call(context: schemathesis.HookContext, case: schemathesis.Case, kwargs: dict[str, Any]) -> None:
    kind = case.path.removeprefix("/v1/").split("/")[0]
    known = ids().get(kind, [])
    changes_it = case.method.upper() in ("DELETE", "PUT") or (kind == "series" and case.method.upper() != "GET")
    if changes_it and case.path_parameters.get("id") in known:
        case.path_parameters["id"] = "scratch"
    choose = random.Random(json.dumps([case.path, case.path_parameters, case.query, case.body], default=repr))
    if choose.random() < 0.25:
        return
    if "id" in case.path_parameters and known and not changes_it:
        case.path_parameters["id"] = choose.choice(known)
    elif "id" in case.path_parameters and kind == "series":
        case.path_parameters["id"] = "scratch"
        case.headers.clear()
    case.query = with_real_words(case.query, "", choose)
    case.body = with_real_words(case.body, "", choose)
    if kind == "imports" and isinstance(case.body, (str, bytes)):
        case.body = FILE
    if kind == "hierarchies" and isinstance(case.body, dict):
        case.body["groups"] = {"all": PANEL}
    if case.method.upper() == "POST" and case.path.removeprefix("/v1/") in JOB_ROUTES:
        # Waiting has the result checked too, and the timeout bounds the whole run.
        case.query = {"wait": 30, "timeout": 0.25}
        case.headers.clear()
