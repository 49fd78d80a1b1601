"""Derives `auto`'s member weights and blends, by the equation in engine/src/models/auto/combine.rs.

Each case is a forecast from inside a training part, or from a simulated shock on one. Its network forecast comes from
a network that never saw what is forecast.

For monthly and quarterly data that is the one network of the three that left the series out. For yearly data this is
not enough. There are few years and the series share them, so a network learns from other series what each year brought:
its error is 11% lower on series that it left out than on years that it left out. So yearly cases are forecast by
rehearsal networks, which are trained without any series' last years.
"""

import json
import subprocess
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import network
import numpy as np
import optax
from network import BRIDGE, LOSS_WEIGHTS, MEDIAN, PROBABILITIES, Weights
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.stats import norm
from shocks import shares
from sources import MONTHLY, YEARLY, Floats, Grid, Series, published
from windows import TOURISM

SITUATIONS = ("monthly", "quarterly", "yearly", "in_shock", "after_shock", "without_network")
SPREADS = ("network_spread", "member_spread", "disagreement")
SCORES = norm.ppf(PROBABILITIES)
UPPER_DECILE = MEDIAN + 2

# Origins lie 0, 1, ... times this many years before the last one that the training part can score.
ORIGINS = 3
YEARS_BETWEEN_ORIGINS = 2.25
# Each rehearsal network is trained without this many last years, and forecasts from the first four of them.
# Every year is an origin, because three would be too few to tell a member's merit from its luck.
REHEARSALS = (4, 8, 12, 16)
SHOCKS_A_SERIES = 4
# All cases are padded to this many steps and members.
STEPS = 24
SLOTS = 7
# Estimated weights lose to equal ones surprisingly often (Smith and Wallis, 2009), so they are drawn towards those:
# a member's weight moves by a factor of e only for a gain of about this share of the loss.
PULL_TO_EQUAL = 0.0003


@dataclass
class Case:
    history: Floats
    future: Floats
    series: Series
    # What errors are measured against.
    scale: float
    # The index of the network that forecasts it, among the released ones or the rehearsals.
    forecaster: int


class Table(NamedTuple):
    """A row for each case. Forecasts are of square roots, in units of the case's scale."""

    situation: NDArray[np.int32]
    weight: Floats
    future: Floats
    is_scored: Floats
    observations: Floats
    network: Floats
    # Each slot's index among all recipes' members; -1 for an empty slot.
    member: NDArray[np.int32]
    points: Floats
    deviations: Floats


def scale_of(history: Floats, season: int) -> float:
    """As in the network's loss: the geometric mean of the level and of the change from a year before."""
    change = np.abs(history[season:] - history[:-season]).mean()
    return float(np.sqrt(change * history[-3 * season :].mean()))


def origins(grid: Grid) -> list[int]:
    """How many periods before the end of a training part each origin lies."""
    if grid is YEARLY:
        return list(range(grid.scored, REHEARSALS[-1] + 1))
    return [grid.scored + round(number * YEARS_BETWEEN_ORIGINS * grid.season) for number in range(ORIGINS)]


def real_cases(grid: Grid) -> list[Case]:
    cases = []
    for series in published(grid):
        # M1 and M3 have many more series, and count for less.
        for back in origins(grid) if series.is_tourism else origins(grid)[:1]:
            end = len(series.values) - back
            if end >= max(8, 2 * grid.season):
                history, future = series.values[:end], series.values[end : end + grid.scored]
                forecaster = bisect_left(REHEARSALS, back) if grid is YEARLY else series.fold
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


def padded(rows: Floats, length: int) -> Floats:
    return np.concatenate([rows, np.ones((length - len(rows), *rows.shape[1:]))])


def tabulate(found: list[tuple[Case, dict[str, Any]]], members: list[tuple[str, str]]) -> Table:
    rows = []
    for case, answer in found:
        root = np.sqrt(case.scale)
        steps = min(len(case.future), len(answer["network"]))
        slots = [members.index((answer["recipe"], name)) for name in answer["members"]]
        own = [
            padded(
                np.array([padded(np.array(member[part]) / root, STEPS) for member in answer["members"].values()]), SLOTS
            )
            for part in ("points", "deviations")
        ]
        future = padded(case.future / case.scale, STEPS)
        is_scored = (np.arange(STEPS) < steps) / steps
        situation = SITUATIONS.index(answer["situation"])
        network_roots = padded(answer["network"] / root, STEPS)
        slots += [-1] * (SLOTS - len(slots))
        rows.append((situation, 0.0, future, is_scored, answer["observations"], network_roots, slots, *own))
    table = Table(*(np.array(column) for column in zip(*rows, strict=True)))
    # Each situation counts the same, and within it the tourism series count as they do for the network.
    is_tourism = np.array([case.series.is_tourism for case, _ in found])
    for situation in set(table.situation):
        for tourism, share in ((True, TOURISM), (False, 1 - TOURISM)):
            chosen = (table.situation == situation) & (is_tourism == tourism)
            table.weight[chosen] = share / max(chosen.sum(), ORIGINS * 100)
    return table


def extrapolation(parameters: Weights) -> jax.Array:
    """g for each situation. Only a yearly series is short against its horizon; for quarterly ones g gained nothing."""
    return jnp.exp(parameters["extrapolation"]) * (np.array(SITUATIONS) == YEARLY.name)


def combined(parameters: Weights, table: Table, with_network: bool) -> jax.Array:
    """The quantiles of the square roots, for each case, step and probability."""
    situation = table.situation if with_network else jnp.full_like(table.situation, SITUATIONS.index("without_network"))
    weights = jax.nn.softmax(parameters["logits"][table.member], where=table.member >= 0)[..., None]
    share = with_network * jax.nn.sigmoid(parameters["network"])[situation, None]
    a, b, c = (jnp.exp(parameters[name])[situation, None, None] for name in SPREADS)
    median = jnp.maximum(table.network[..., MEDIAN], 0.0)

    point = share * median + (1 - share) * (weights * table.points).sum(axis=1)
    own = (weights * table.deviations).sum(axis=1)[..., None]
    apart = share * (median - point) ** 2 + (1 - share) * (weights * (table.points - point[:, None]) ** 2).sum(axis=1)
    network_reach = with_network * (table.network - table.network[..., MEDIAN, None])
    reach = jnp.sqrt((a * network_reach) ** 2 + SCORES**2 * ((b * own) ** 2 + c**2 * apart[..., None]) + 1e-12)
    tail = jnp.exp(parameters["tail"][situation, None, None] * (np.abs(SCORES) - SCORES[UPPER_DECILE]))
    ahead = np.arange(1, STEPS + 1)
    widening = jnp.sqrt(1 + extrapolation(parameters)[situation, None] * ahead / table.observations[:, None])
    return point[..., None] + np.sign(SCORES) * tail * widening[..., None] * reach


def loss(parameters: Weights, table: Table) -> jax.Array:
    def pinball(with_network: bool, weight: jax.Array | Floats) -> jax.Array:
        errors = table.future[..., None] - jnp.maximum(combined(parameters, table, with_network), 0.0) ** 2
        by_step = jnp.maximum(PROBABILITIES * errors, (PROBABILITIES - 1) * errors) @ LOSS_WEIGHTS
        return jnp.sum(weight * (by_step * table.is_scored).sum(axis=1))

    # A series that the network cannot read is most like the seasonal ones that no shock has hit, without the network.
    is_usual = table.situation < SITUATIONS.index("yearly")
    total = pinball(True, table.weight) + pinball(False, table.weight * is_usual / 2)
    return jnp.log(total) + PULL_TO_EQUAL * (jnp.sum(parameters["logits"] ** 2) + jnp.sum(parameters["network"] ** 2))


def minimise(table: Table, members: int) -> Weights:
    parameters = {name: jnp.full(len(SITUATIONS), -0.3) for name in SPREADS}
    parameters |= {
        "logits": jnp.zeros(members),
        "network": jnp.zeros(len(SITUATIONS)),
        "tail": jnp.zeros(len(SITUATIONS)),
        "extrapolation": jnp.array(1.0),
    }
    rounds = 200
    optimiser = optax.adam(optax.cosine_decay_schedule(0.08, rounds))
    state = optimiser.init(parameters)
    gradient = jax.jit(jax.grad(loss))
    for _ in range(rounds):
        updates, state = optimiser.update(gradient(parameters, table), state)
        parameters = optax.apply_updates(parameters, updates)
    return parameters


def persistence(found: list[tuple[Case, dict[str, Any]]], knots: Floats, futures: Floats) -> float:
    """The κ at which the normal scores of the errors, summed over half the horizon, vary as much as they did."""
    observed = members = walk = 0.0
    for (case, answer), own_knots, future in zip(found, knots, futures, strict=True):
        size = round(len(answer["correlation"]) ** 0.5)
        steps = min(len(case.future), max(size // 2, 4))
        scores = np.array([np.interp(np.sqrt(future[step]), own_knots[step], SCORES) for step in range(steps)])
        ahead = np.arange(1, steps + 1)
        observed += scores.sum() ** 2
        members += (scores**2).mean() * np.reshape(answer["correlation"], (size, size))[:steps, :steps].sum()
        walk += (scores**2).mean() * np.sqrt(np.minimum.outer(ahead, ahead) / np.maximum.outer(ahead, ahead)).sum()
    return float(np.clip((observed - members) / max(walk - members, 1e-9), 0.0, 1.0))


def calibrate(ensembles: dict[Grid, list[Weights]], rehearsals: list[Weights], seed: int) -> dict[str, Any]:
    found = []
    for grid, ensemble in ensembles.items():
        found += opinions(grid, real_cases(grid), ensemble, rehearsals if grid is YEARLY else ensemble)
    shocked = opinions(MONTHLY, shocked_cases(np.random.default_rng(seed)), ensembles[MONTHLY], ensembles[MONTHLY])
    found += [(case, answer) for case, answer in shocked if answer["situation"] != MONTHLY.name]
    members = sorted({(answer["recipe"], name) for _, answer in found for name in answer["members"]})
    table = tabulate(found, members)
    parameters = minimise(table, len(members))

    weights: dict[str, dict[str, float]] = {}
    sizes = np.exp(np.asarray(parameters["logits"], dtype=np.float64))
    for (recipe, name), size in zip(members, sizes, strict=True):
        total = sizes[[other == recipe for other, _ in members]].sum()
        weights.setdefault(recipe, {})[name] = round(size / total, 3)

    blends = {}
    for index, situation in enumerate(SITUATIONS):
        with_network = situation != "without_network"
        rows = np.flatnonzero(table.situation == (index if with_network else SITUATIONS.index(MONTHLY.name)))
        knots = np.asarray(combined(parameters, table, with_network), dtype=np.float64)[rows]
        blend = {"network": with_network * jax.nn.sigmoid(parameters["network"][index])}
        blend |= {name: jnp.exp(parameters[name][index]) for name in SPREADS}
        blend["network_spread"] *= with_network
        blend["tail"] = parameters["tail"][index]
        blend["extrapolation"] = extrapolation(parameters)[index]
        blends[situation] = {name: round(float(value), 3) for name, value in blend.items()}
        blends[situation]["persistence"] = round(
            persistence([found[row] for row in rows], knots, table.future[rows]), 3
        )
        inside = np.sqrt(table.future[rows])[..., None] <= knots
        covered = [((inside[..., -1 - k] & ~inside[..., k]) * table.is_scored[rows]).sum(axis=1).mean() for k in (2, 1)]
        print(f"{situation}: {len(rows)} cases; 80% covers {100 * covered[0]:.1f}, 95% covers {100 * covered[1]:.1f}")
    return {"weights": weights, "blends": blends}
