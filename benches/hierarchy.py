"""Measures hierarchies: Australian trips beside statsforecast with hierarchicalforecast, and growth with the members.

    benches/run hierarchy                  growth with the members
    benches/run hierarchy --trips FILE     the trips

The trips are `tourism` of the R package tsibble (Tourism Research Australia): 304 quarterly series by region and
purpose in 121 groups, with 2016 and 2017 held out. FILE holds them as CSV with the columns series, period and value,
as in `ACT/Canberra/Business,1998-Q1,150.2`. Each tool gets one core.
"""

import argparse
import csv
import io
import os
import time
import warnings
from collections import defaultdict
from statistics import fmean, median

import pandas as pd
from service import Client, megabytes, new_bench, seconds_of, show

HORIZON = 8
LEVELS = [[], ["State"], ["Purpose"], ["State", "Purpose"], ["State", "Region"], ["State", "Region", "Purpose"]]

# Each series' point and 95% bounds at each step.
Forecasts = dict[str, list[tuple[float, float, float]]]


def trips(path: str) -> pd.DataFrame:
    frame = pd.read_csv(path)
    frame[LEVELS[-1]] = frame["series"].str.split("/", expand=True)
    quarters = pd.PeriodIndex(frame["period"].str.replace("-", ""), freq="Q")
    return frame.assign(ds=quarters.to_timestamp(), y=frame["value"], Country="Australia")


def scores(forecasts: Forecasts, actuals: dict[str, list[float]]) -> str:
    errors, inside = [], []
    for name, values in actuals.items():
        scale = fmean(abs(later - earlier) for later, earlier in zip(values[4:-HORIZON], values, strict=False))
        for actual, (point, lower, upper) in zip(values[-HORIZON:], forecasts[name], strict=True):
            errors.append(abs(actual - point) / scale)
            inside.append(lower <= actual <= upper)
    return f"MASE {fmean(errors):.3f}, 95% covers {100 * fmean(inside):.1f}"


def reconcile(client: Client, request: dict[str, object]) -> Forecasts:
    job = client.run("/v1/hierarchies", request)
    table = client.send("GET", f"/v1/hierarchies/{job['id']}/forecast?format=csv").decode()
    forecasts = defaultdict(list)
    for row in csv.DictReader(io.StringIO(table)):
        forecasts[row["series"]].append((float(row["point"]), float(row["lower_95"]), float(row["upper_95"])))
    return forecasts


def with_ramal(binary: str, frame: pd.DataFrame) -> None:
    actuals: dict[str, list[float]] = {}
    groups = defaultdict(list)
    with new_bench(binary) as bench, bench.serve(1) as (client, _):
        for number, (_, rows) in enumerate(frame.groupby(LEVELS[-1])):
            name = f"t{number}"
            actuals[name] = list(rows.sort_values("ds").y)
            body = {"kind": "arrivals", "start": "1998-Q1", "values": actuals[name][:-HORIZON]}
            client.call("PUT", f"/v1/series/{name}", body)
            for level in LEVELS[:-1]:
                groups["/".join(["Australia", *rows.iloc[0][level]])].append(name)
        for group, parts in groups.items():
            actuals[group] = [sum(values) for values in zip(*(actuals[part] for part in parts), strict=True)]
        for model in ("auto", "ets"):
            request = {"groups": groups, "model": {"type": model}, "horizon": HORIZON}
            seconds = median(seconds_of(lambda: reconcile(client, request)) for _ in range(3))  # noqa: B023
            show(f"ramal {model}, mint", f"{seconds:.2f} s, {scores(reconcile(client, request), actuals)}")


def with_peers(frame: pd.DataFrame) -> None:
    from hierarchicalforecast.core import HierarchicalReconciliation
    from hierarchicalforecast.methods import MinTrace
    from hierarchicalforecast.utils import aggregate
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    warnings.simplefilter("ignore")
    began = time.perf_counter()
    table, summing, tags = aggregate(frame, [["Country", *level] for level in LEVELS])
    training = table[table.ds < "2016-01-01"]
    models = StatsForecast([AutoETS(season_length=4)], freq="QS")
    base = models.forecast(df=training, h=HORIZON, level=[80, 95], fitted=True)
    rows = HierarchicalReconciliation([MinTrace("mint_shrink")]).reconcile(
        Y_hat_df=base, Y_df=models.forecast_fitted_values(), S_df=summing, tags=tags, level=[80, 95]
    )
    seconds = time.perf_counter() - began

    columns = [f"AutoETS/MinTrace_method-mint_shrink{suffix}" for suffix in ("", "-lo-95", "-hi-95")]
    forecasts = {name: list(own[columns].itertuples(index=False)) for name, own in rows.groupby("unique_id")}
    actuals = {name: list(own.y) for name, own in table.groupby("unique_id")}
    show("statsforecast AutoETS, hierarchicalforecast mint_shrink", f"{seconds:.2f} s, {scores(forecasts, actuals)}")


def scale(binary: str) -> None:
    """Members of 120 months, in groups of ten under one total, and crossed by 20 further groups."""
    with new_bench(binary) as bench:
        bench.store(0, 10_000)
        for count in (2_500, 5_000, 10_000):
            members = [f"s{number:06}" for number in range(count)]
            groups = {f"ten-{first}": members[first : first + 10] for first in range(0, count, 10)}
            groups |= {"all": list(groups)} | {f"market-{first}": members[first::20] for first in range(20)}
            with bench.serve(2) as (client, pid):
                seconds = seconds_of(lambda: client.run("/v1/hierarchies", {"groups": groups}))  # noqa: B023
                show(f"{count:,} members, auto, two workers", f"{seconds:.1f} s, peak {megabytes(pid, 'VmHWM'):.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trips", metavar="FILE")
    parser.add_argument("--binary", default="target/release/ramal")
    arguments = parser.parse_args()
    binary = os.path.abspath(arguments.binary)
    if arguments.trips is None:
        scale(binary)
    else:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        frame = trips(arguments.trips)
        with_ramal(binary, frame)
        with_peers(frame)


if __name__ == "__main__":
    main()
