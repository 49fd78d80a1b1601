"""The quantile network and its training. engine/src/models/neural/network.rs runs the same layers."""

import os
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.typing import NDArray
from sources import Floats, Grid
from windows import Sampler, Windows

BRIDGE = os.environ.get("RAMAL_BRIDGE", str(Path(__file__).parent.parent / "target/release/examples/ramal-training"))
PROBABILITIES = np.array([0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995])
MEDIAN = len(PROBABILITIES) // 2

HEAD_WIDTH = 64
BATCH = 256
# Each window is trained at this many random horizons.
HORIZONS_A_WINDOW = 6
# Windows are drawn this many batches at a time, and each is used twice, because drawing costs as much as training.
BATCHES_A_DRAW = 100
LEARNING_RATE = 3e-3
WEIGHT_DECAY = 0.05

Weights = dict[str, jax.Array]
Singles: TypeAlias = NDArray[np.float32]
# The weights and the optimiser's moments.
State = tuple[Weights, optax.OptState]


class Batch(NamedTuple):
    """What the Rust code makes of windows. The last three have a row for each window and horizon."""

    unit: Singles
    surprise: Singles
    inputs: Singles
    ahead: NDArray[np.int32]
    base: Singles
    terms: Singles
    step_inputs: Singles


def describe(grid: Grid, windows: Windows, ahead: NDArray[np.int32]) -> Batch:
    rows = np.column_stack([windows.kinds, ahead, windows.values[:, : grid.window]]).astype("<f4")
    command = [BRIDGE, "features", str(grid.season), str(ahead.shape[1])]
    numbers = np.frombuffer(
        subprocess.run(command, input=rows.tobytes(), capture_output=True, check=True).stdout, "<f4"
    )
    inputs, terms, _ = numbers[:3].astype(int)
    table = numbers[3:].reshape(len(rows), -1)
    steps = table[:, 2 + inputs :].reshape(*ahead.shape, -1)
    step_columns = steps[..., 0], steps[..., 1 : 1 + terms], steps[..., 1 + terms :]
    return Batch(table[:, 0], table[:, 1], table[:, 2 : 2 + inputs], ahead, *step_columns)


def initial_weights(key: jax.Array, grid: Grid, example: Batch, width: int) -> Weights:
    """In the order of the weights file. Each layer's last row is its bias."""
    outputs = example.terms.shape[-1] + len(PROBABILITIES) - 1
    shapes = {
        "series_1": (example.inputs.shape[-1] + 1, width),
        "series_2": (width + 1, width),
        "series_to_head": (width + 1, HEAD_WIDTH),
        "horizons": (grid.horizon, HEAD_WIDTH),
        "head_1": (example.step_inputs.shape[-1] + 1, HEAD_WIDTH),
        "head_2": (HEAD_WIDTH + 1, HEAD_WIDTH),
        "output": (HEAD_WIDTH + 1, outputs),
    }
    keys = jax.random.split(key, len(shapes))
    sizes = {name: 0.01 if name in ("output", "horizons") else shape[0] ** -0.5 for name, shape in shapes.items()}
    return {name: sizes[name] * jax.random.normal(key, shapes[name]) for name, key in zip(shapes, keys, strict=True)}


LAYERS = ("series_1", "series_2", "series_to_head", "horizons", "head_1", "head_2", "output")
# Outputs are scaled down, so that a step of the optimiser moves a term's weight by little.
TERM_WEIGHT_SCALE = 0.1


def quantiles(weights: Weights, batch: Batch) -> jax.Array:
    """Of z, for each window, horizon and probability."""

    def layer(name: str, inputs: jax.Array | Singles) -> jax.Array:
        return inputs @ weights[name][:-1] + weights[name][-1]

    series = jax.nn.relu(layer("series_1", batch.inputs))
    series = series + jax.nn.relu(layer("series_2", series))
    context = layer("series_to_head", series)[:, None] + weights["horizons"][batch.ahead - 1]
    head = jax.nn.relu(context + layer("head_1", batch.step_inputs))
    head = head + jax.nn.relu(layer("head_2", head))
    term_weights, log_steps = jnp.split(layer("output", head), [batch.terms.shape[-1]], axis=-1)
    median = batch.base + TERM_WEIGHT_SCALE * (term_weights * batch.terms).sum(axis=-1)
    steps = batch.surprise[:, None, None] * jnp.exp(jnp.minimum(log_steps, 8.0))
    below = jnp.cumsum(steps[..., :MEDIAN], axis=-1)[..., ::-1]
    above = jnp.cumsum(steps[..., MEDIAN:], axis=-1)
    return median[..., None] + jnp.concatenate([-below, jnp.zeros_like(below[..., :1]), above], axis=-1)


# The median is the point forecast, so it counts most. A tail's loss is small by nature, and is scaled up.
LOSS_WEIGHTS = np.array([2.0, 1.5, 1.0, 1.0, 3.0, 1.0, 1.0, 1.5, 2.0])


def loss(weights: Weights, batch: Batch, targets: Singles) -> jax.Array:
    """Pinball on z over √v: halfway between an error in percent of the level and one scaled as MASE is."""
    is_known = jnp.isfinite(targets)
    errors = jnp.where(is_known, targets, 0.0)[..., None] - quantiles(weights, batch)
    pinball = jnp.maximum(PROBABILITIES * errors, (PROBABILITIES - 1) * errors) @ LOSS_WEIGHTS
    return jnp.mean(is_known * pinball / jnp.sqrt(batch.surprise[:, None] + 0.002))


def train(sampler: Sampler, seed: int, batches: int, width: int) -> Weights:
    grid, random = sampler.grid, np.random.default_rng(seed)
    schedule = optax.warmup_cosine_decay_schedule(0.0, LEARNING_RATE, batches // 30, batches)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(schedule, weight_decay=WEIGHT_DECAY))

    def draw() -> tuple[Batch, Singles]:
        windows = sampler.draw(random, BATCH * BATCHES_A_DRAW)
        # Near horizons are asked for most.
        fractions = random.random((len(windows.values), HORIZONS_A_WINDOW)) ** 1.3
        ahead = (1 + grid.horizon * fractions).astype(np.int32)
        batch = describe(grid, windows, ahead)
        future = np.take_along_axis(windows.values, grid.window - 1 + ahead, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return batch, np.sqrt(future / batch.unit[:, None]).astype(np.float32)

    def descend(state: State, drawn: tuple[Batch, Singles], order: jax.Array) -> State:
        def step(state: State, rows: jax.Array) -> tuple[State, None]:
            weights, moments = state
            gradient = jax.grad(loss)(weights, *jax.tree.map(lambda column: column[rows], drawn))
            updates, moments = optimiser.update(gradient, moments, weights)
            return (optax.apply_updates(weights, updates), moments), None

        last: State = jax.lax.scan(step, state, order)[0]
        return last

    compiled = jax.jit(descend)
    state: State | None = None
    for _ in range(batches // (2 * BATCHES_A_DRAW)):
        drawn = draw()
        if state is None:
            weights = initial_weights(jax.random.key(seed), grid, drawn[0], width)
            state = (weights, optimiser.init(weights))
        order = np.concatenate([random.permutation(BATCH * BATCHES_A_DRAW) for _ in range(2)])
        state = jax.block_until_ready(compiled(state, drawn, order.reshape(-1, BATCH)))
    assert state is not None
    return state[0]


def forecast(grid: Grid, ensemble: list[Weights], histories: list[Floats], kinds: Floats, horizon: int) -> Floats:
    """The ensemble's quantiles of the square roots, for each history, step and probability."""
    values = np.full((len(histories), grid.window), np.nan)
    for row, history in zip(values, histories, strict=True):
        row[-min(len(history), grid.window) :] = history[-grid.window :]
    ahead = np.tile(np.arange(1, horizon + 1, dtype=np.int32), (len(histories), 1))
    batch = describe(grid, Windows(values, kinds), ahead)
    roots = np.mean([np.asarray(jax.jit(quantiles)(weights, batch)) for weights in ensemble], axis=0)
    return np.asarray(np.sqrt(batch.unit)[:, None, None] * roots, dtype=np.float64)


def packed(weights: Weights) -> bytes:
    """Each layer: its rows and columns, the size of one count, and its weights as 16-bit counts, row by row."""
    parts = []
    for name in LAYERS:
        matrix = np.asarray(weights[name])
        count_size = np.abs(matrix).max() / np.iinfo(np.int16).max
        parts += [struct.pack("<HHf", *matrix.shape, count_size), np.round(matrix / count_size).astype("<i2").tobytes()]
    return b"".join(parts)


def unpacked(content: bytes) -> list[Weights]:
    """The networks in a weights file."""
    ensemble, offset = [], 0
    while offset < len(content):
        weights = {}
        for name in LAYERS:
            rows, columns, count_size = struct.unpack_from("<HHf", content, offset)
            counts = np.frombuffer(content, "<i2", rows * columns, offset + 8)
            weights[name] = jnp.asarray(counts.reshape(rows, columns) * np.float32(count_size))
            offset += 8 + counts.nbytes
        ensemble.append(weights)
    return ensemble
