"""Runs ramal and its peers on the same series, one core each, and prints time and accuracy together.

    benches/run peers [PART...] [--every N]

Ramal is timed through HTTP and SQLite, from posting a batch to having read its forecasts. The peers are timed
inside their own process, after a first fit to warm them up where they compile code.
"""

import argparse
import json
import os
import subprocess
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from augurs import MSTL
from competition import Case, Forecast, cases, run_batch, scores
from service import Client, new_bench, seconds_of, show
from statsforecast.models import AutoARIMA, AutoETS
from statsmodels.tsa.statespace.mlemodel import MLEModel

Timed = tuple[float, list[Forecast]]


def in_python(forecast: Callable[[Case], Any]) -> Callable[[list[Case]], Timed]:
    """`forecast` gives the five columns."""

    def run(all_cases: list[Case]) -> Timed:
        forecast(all_cases[0])
        began = time.perf_counter()
        columns = [forecast(case) for case in all_cases]
        return time.perf_counter() - began, [np.column_stack(five).tolist() for five in columns]

    return run


def statsforecast(model: Any) -> Callable[[list[Case]], Timed]:
    def forecast(case: Case) -> Any:
        found = model(season_length=case.season).forecast(np.array(case.train), len(case.test), level=[80, 95])
        return [found[name] for name in ("mean", "lo-80", "hi-80", "lo-95", "hi-95")]

    return in_python(forecast)


def augurs_mstl(case: Case) -> Any:
    model = MSTL.ets([case.season])
    model.fit(np.array(case.train))
    inner, outer = (model.predict(len(case.test), level=level) for level in (0.8, 0.95))
    return [outer.point(), inner.lower(), inner.upper(), outer.lower(), outer.upper()]


def in_r(method: str) -> Callable[[list[Case]], Timed]:
    def run(all_cases: list[Case]) -> Timed:
        script, first = Path(__file__).with_suffix(".R"), all_cases[0]
        command = ["Rscript", str(script), method, str(first.season), str(len(first.test))]
        series = "".join(",".join(map(repr, case.train)) + "\n" for case in all_cases)
        output = subprocess.run(command, input=series, text=True, capture_output=True, check=True).stdout
        seconds, *lines = output.splitlines()
        return float(seconds), [np.array(line.split(), float).reshape(-1, 5).tolist() for line in lines]

    return run


# Each part: ramal's model, its peers, and how much further to thin the series for a very slow peer.
PARTS: dict[str, tuple[dict[str, Any], dict[str, Callable[[list[Case]], Timed]], int]] = {
    "ets": ({"type": "ets"}, {"statsforecast AutoETS": statsforecast(AutoETS), "R ets": in_r("ets")}, 1),
    "arima": ({"type": "arima"}, {"R auto.arima": in_r("auto.arima")}, 1),
    "arima-sample": ({"type": "arima"}, {"statsforecast AutoARIMA": statsforecast(AutoARIMA)}, 30),
    "holt_winters": ({"type": "holt_winters", "seasonal": "additive"}, {"R HoltWinters": in_r("HoltWinters")}, 1),
    "decomposition": ({"type": "decomposition"}, {"augurs MSTL": in_python(augurs_mstl)}, 1),
    "auto": ({"type": "auto"}, {"statsforecast AutoETS": statsforecast(AutoETS)}, 1),
}


def compare(client: Client, part: str, every: int, known: dict[str, Timed]) -> None:
    model, peers, thinning = PARTS[part]
    chosen = cases("Tourism", "monthly")[:: every * thinning]
    ours = run_batch(client, chosen, model)
    for name, run in peers.items():
        known[name] = known.get(name) or run(chosen)
    for name, (seconds, forecasts) in {"ramal": ours, **{name: known[name] for name in peers}}.items():
        figures = "  ".join(f"{measure} {value:.3f}" for measure, value in scores(chosen, forecasts).items())
        speed = f"{1000 * seconds / len(chosen):8.2f} ms {seconds / ours[0]:6.1f}x"
        show(f"{part}, {len(chosen)} series: {name}", f"{speed}  {figures}")


class MovingCoefficients(MLEModel):  # type: ignore[misc]
    """The studies' form: no intercept, random-walk coefficients, a first variance of a million."""

    def __init__(self, target: Any, regressors: Any) -> None:
        super().__init__(target, k_states=2)
        self["design"], self["transition"], self["selection"] = regressors.T[None], np.eye(2), np.eye(2)
        self.ssm.initialize_known(np.zeros(2), 1e6 * np.eye(2))
        self.sizes = np.diff(target).var() / np.r_[1, (regressors**2).mean(0)]

    @property
    def start_params(self) -> Any:
        return np.full(3, 0.5)

    def update(self, params: Any, **options: Any) -> None:
        variances = super().update(params, **options) ** 2 * self.sizes
        self["obs_cov"], self["state_cov"] = [[variances[0]]], np.diag(variances[1:])


def compare_tvp(client: Client, every: int) -> None:
    """The last 72 months of each series, on two made-up regressors shaped like inflation and an exchange rate."""
    targets = [case.train[-72:] for case in cases("Tourism", "monthly")[::every] if len(case.train) >= 72]
    walks = np.random.default_rng(1).normal(size=(84, 2)).cumsum(0)
    regressors = np.array([6, 9000]) * np.exp(walks * [0.08, 0.03])
    model = {"type": "tvp", "intercept": False, "seasonal": False, "initial_variance": 1e6}
    request = {"model": model, "regressors": [{"series": "a"}, {"series": "b"}]}
    columns = dict(zip("ab", regressors.T.tolist(), strict=True))
    work = json.dumps({"request": request, "regressors": columns, "targets": targets})
    command = ["cargo", "bench", "--quiet", "--locked", "--bench", "library", "--", "--stdin"]
    ours, fits = json.loads(subprocess.run(command, input=work, text=True, stdout=subprocess.PIPE, check=True).stdout)

    for name, values in (columns | {f"tvp{number}": target for number, target in enumerate(targets)}).items():
        client.send("PUT", f"/v1/series/{name}", {"start": "2010-01", "values": values})
    began = time.perf_counter()
    batch = client.run("/v1/batches", {"select": {"prefix": "tvp"}, **request})["id"]
    client.send("GET", f"/v1/batches/{batch}/forecast?format=csv")
    served = time.perf_counter() - began
    items = client.call("GET", f"/v1/batches/{batch}/items?limit=1000")["items"]
    results = [client.call("GET", f"/v1/fits/{item['fit_id']}")["result"] for item in items]

    peer: list[float] = []
    models = (MovingCoefficients(np.array(target), regressors[:72]) for target in targets)
    theirs = seconds_of(lambda: peer.extend(model.fit(disp=False, cov_type="none").llf for model in models))
    for name, seconds, likelihoods in [
        ("ramal, library", ours, fits),
        ("ramal, batch", served, [result["model"]["log_likelihood"] for result in results]),
        ("statsmodels", theirs, peer),
    ]:
        speed = f"{1000 * seconds / len(targets):8.2f} ms {seconds / ours:6.1f}x"
        show(f"tvp, {len(targets)} series: {name}", f"{speed}  mean log likelihood {mean(likelihoods):.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}, tvp (default: all)")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth series")
    parser.add_argument("--binary", default="target/release/ramal")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {*PARTS, "tvp"}:
        parser.error(f"no such part: {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    # The server and R inherit this one core.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    known: dict[str, Timed] = {}
    for part in arguments.parts or [*PARTS, "tvp"]:
        with new_bench(os.path.abspath(arguments.binary)) as bench, bench.serve(1) as (client, _):
            if part == "tvp":
                compare_tvp(client, arguments.every)
            else:
                compare(client, part, arguments.every, known)


if __name__ == "__main__":
    main()
