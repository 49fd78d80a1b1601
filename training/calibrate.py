"""Derives `auto`'s member weights and blends, by the equation in engine/src/models/auto/combine.rs."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from cases import Case, opinions, real_cases, shocked_cases
from network import LOSS_WEIGHTS, MEDIAN, PROBABILITIES, Weights
from numpy.typing import NDArray
from scipy.stats import norm
from sources import MONTHLY, Floats, Grid
from windows import TOURISM

SITUATIONS = ("monthly", "quarterly", "yearly", "in_shock", "after_shock", "without_network")
SPREADS = ("network_spread", "member_spread", "disagreement", "compounding")
SCORES = norm.ppf(PROBABILITIES)
UPPER_DECILE = MEDIAN + 2

# A group of fewer cases than this is too little evidence for its full share of the loss.
FEWEST_CASES = 300
# All cases are padded to this many steps and members.
STEPS = 24
SLOTS = 7
# Estimated weights lose to equal ones surprisingly often (Smith and Wallis, 2009), so they are drawn towards those:
# a member's weight moves by a factor of e only for a gain of about this share of the loss.
PULL_TO_EQUAL = 0.0003


class Table(NamedTuple):
    """A row for each case. Forecasts are of square roots, in units of the case's scale."""

    situation: NDArray[np.int32]
    weight: Floats
    future: Floats
    is_scored: Floats
    # Zero where there is no such path.
    compounded: Floats
    network: Floats
    # Each slot's index among all recipes' members; -1 for an empty slot.
    member: NDArray[np.int32]
    points: Floats
    deviations: Floats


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
        compounded = padded(np.sqrt(answer["compounded"] or np.zeros(STEPS)) / root, STEPS)
        rows.append((situation, 0.0, future, is_scored, compounded, network_roots, slots, *own))
    table = Table(*(np.array(column) for column in zip(*rows, strict=True)))
    # Each situation counts the same, and within it the tourism series count as they do for the network.
    is_tourism = np.array([case.series.is_tourism for case, _ in found])
    # The latest origins have fewer steps left to score.
    scored = np.count_nonzero(table.is_scored, axis=1)
    for situation in set(table.situation):
        for tourism, share in ((True, TOURISM), (False, 1 - TOURISM)):
            chosen = (table.situation == situation) & (is_tourism == tourism)
            evidence = min(chosen.sum() / FEWEST_CASES, 1.0)
            table.weight[chosen] = share * evidence * scored[chosen] / scored[chosen].sum()
    return table


def combined(parameters: Weights, table: Table, with_network: bool) -> jax.Array:
    """The quantiles of the square roots, for each case, step and probability."""
    situation = table.situation if with_network else jnp.full_like(table.situation, SITUATIONS.index("without_network"))
    weights = jax.nn.softmax(parameters["logits"][table.member], where=table.member >= 0)[..., None]
    share = with_network * jax.nn.sigmoid(parameters["network"])[situation, None]
    a, b, c, e = (jnp.exp(parameters[name])[situation, None, None] for name in SPREADS)
    median = jnp.maximum(table.network[..., MEDIAN], 0.0)

    point = share * median + (1 - share) * (weights * table.points).sum(axis=1)
    own = (weights * table.deviations).sum(axis=1)[..., None]
    apart = share * (median - point) ** 2 + (1 - share) * (weights * (table.points - point[:, None]) ** 2).sum(axis=1)
    network_reach = with_network * (table.network - table.network[..., MEDIAN, None])
    upside = jnp.maximum(table.compounded - point, 0.0)[..., None] * (SCORES > 0)
    variance = (b * own) ** 2 + c**2 * apart[..., None] + (e * upside) ** 2
    reach = jnp.sqrt((a * network_reach) ** 2 + SCORES**2 * variance + 1e-12)
    tail = jnp.exp(parameters["tail"][situation, None, None] * (np.abs(SCORES) - SCORES[UPPER_DECILE]))
    return point[..., None] + np.sign(SCORES) * tail * reach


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


def calibrate(ensembles: dict[Grid, list[Weights]], rehearsals: dict[Grid, list[Weights]], seed: int) -> dict[str, Any]:
    found = []
    for grid, ensemble in ensembles.items():
        found += opinions(grid, real_cases(grid), ensemble, rehearsals[grid] or ensemble)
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
        blend["compounding"] *= any(found[row][1]["compounded"] for row in rows)
        blend["tail"] = parameters["tail"][index]
        blends[situation] = {name: round(float(value), 3) for name, value in blend.items()}
        blends[situation]["persistence"] = round(
            persistence([found[row] for row in rows], knots, table.future[rows]), 3
        )
        inside = np.sqrt(table.future[rows])[..., None] <= knots
        covered = [((inside[..., -1 - k] & ~inside[..., k]) * table.is_scored[rows]).sum(axis=1).mean() for k in (2, 1)]
        print(f"{situation}: {len(rows)} cases; 80% covers {100 * covered[0]:.1f}, 95% covers {100 * covered[1]:.1f}")
    return {"weights": weights, "blends": blends}
