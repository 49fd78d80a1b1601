"""The forecasts that `auto` is calibrated on: from inside a training part, or from a simulated shock on one.

A case's network forecast must come from a network that never saw what is forecast. Leaving the series out is not
enough, because a network learns from other series what each year brought. Its error is lower on series that it left
out than on years that it left out: by 11% for yearly data, 4% for quarterly and 3% for monthly. So yearly and quarterly
cases are forecast by rehearsal networks, which are trained without any series' last years. The monthly network's best
share is large either way, so there the one of the three that left the series out will do.
"""

import json
import subprocess
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import network
import numpy as np
from network import BRIDGE, Weights
from numpy.random import Generator
from shocks import shares
from sources import MONTHLY, Floats, Grid, Series, published

SHOCKS_A_SERIES = 4


@dataclass
class Case:
    history: Floats
    future: Floats
    series: Series
    # What errors are measured against.
    scale: float
    # The index of the network that forecasts it, among the released ones or the rehearsals.
    forecaster: int


def scale_of(history: Floats, season: int) -> float:
    """As in the network's loss: the geometric mean of the level and of the change from a year before."""
    change = np.abs(history[season:] - history[:-season]).mean()
    return float(np.sqrt(change * history[-3 * season :].mean()))


def real_cases(grid: Grid) -> list[Case]:
    cases = []
    for series in published(grid):
        # M1 and M3 have many more series, and count for less.
        for back in grid.origins if series.is_tourism else [grid.scored]:
            end = len(series.values) - back
            if end >= max(8, 2 * grid.season):
                history, future = series.values[:end], series.values[end : end + grid.scored]
                forecaster = bisect_left(grid.rehearsals, back) if grid.rehearsals else series.fold
                cases.append(Case(history, future, series, scale_of(history, grid.season), forecaster))
    return cases


def shocked_cases(random: Generator) -> list[Case]:
    """Tourism series that collapsed up to six years before the origin, scored a year ahead."""
    cases = []
    for series in [one for one in published(MONTHLY) if one.is_tourism] * SHOCKS_A_SERIES:
        age = random.uniform(2, 72)
        values = series.values[: random.integers(min(150, len(series.values)), len(series.values) + 1)][-192:]
        end = len(values) - MONTHLY.season
        if end > age + 2 * MONTHLY.season:
            shocked = values * shares(random, np.arange(len(values))[None] - end + 1 + age)[0]
            scale = scale_of(values[:end], MONTHLY.season)
            cases.append(Case(shocked[:end], shocked[end:], series, scale, series.fold))
    return cases


def check_against_rust(grid: Grid, ensemble: list[Weights], answers: list[dict[str, Any]]) -> None:
    """The layers are written twice, so the two must agree."""
    whole = [answer for answer in answers if answer["network_input"][-1] is not None]
    histories = [np.array(answer["network_input"], dtype=np.float64) for answer in whole]
    own = network.forecast(grid, ensemble, histories, np.zeros(len(whole)), grid.scored)
    np.testing.assert_allclose([answer["ensemble"] for answer in whole], own, rtol=1e-3, atol=1e-3 * own.mean())


def opinions(
    grid: Grid, cases: list[Case], ensemble: list[Weights], forecasters: list[Weights]
) -> list[tuple[Case, dict[str, Any]]]:
    """The cases that have a network forecast, each with it and with the members'."""
    lines = "\n".join(json.dumps(case.history.tolist()) for case in cases)
    command = [BRIDGE, "members", str(grid.season), str(grid.scored)]
    answers = subprocess.run(command, input=lines, capture_output=True, check=True, text=True).stdout.splitlines()
    found = [(case, json.loads(answer)) for case, answer in zip(cases, answers, strict=True)]
    found = [(case, answer) for case, answer in found if answer and answer["network_input"] and case.scale > 0]
    check_against_rust(grid, ensemble, [answer for _, answer in found[:50]])
    for index, weights in enumerate(forecasters):
        unseen = [(case, answer) for case, answer in found if case.forecaster == index]
        inputs = [np.array(answer["network_input"], dtype=np.float64) for _, answer in unseen]
        # Set-aside values at the end are the first steps of the horizon.
        lags = [int(np.argmax(np.isfinite(values[::-1]))) for values in inputs]
        histories = [values[: len(values) - lag] for values, lag in zip(inputs, lags, strict=True)]
        is_arrivals = np.array([float(case.series.is_tourism) for case, _ in unseen])
        roots = network.forecast(grid, [weights], histories, is_arrivals, grid.horizon)
        for (_, answer), steps, lag in zip(unseen, roots, lags, strict=True):
            answer["network"] = steps[lag:][: grid.scored]
    return found
