"""Trains the networks, or derives `auto`'s calibration from them. training/run does both, in order."""

import argparse
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import network
from calibrate import calibrate
from sources import FOLDS, GRIDS, MONTHLY, QUARTERLY, YEARLY, Grid, real_series
from windows import Sampler

MODELS = Path(__file__).parent.parent / "engine/src/models"
# The name in engine/src/models/neural/network.rs. Saved fits use released weights, so new ones need a new name.
NAME = "pooled-1"
SEED = 1
# The batches and the width of each frequency's networks. The coarser ones have less data to learn from.
SIZES = {MONTHLY: (8000, 128), QUARTERLY: (4400, 80), YEARLY: (3000, 64)}
# A window needs a season and three more values, and then one to forecast.
FEWEST_PAST_A_SEASON = 4


def weights_file(grid: Grid) -> Path:
    return MODELS / f"neural/weights/{NAME}-{grid.name}.bin"


def train_one(grid: Grid, fold: int) -> bytes:
    series = [one for one in real_series(grid) if one.fold != fold]
    weights = network.train(Sampler(grid, series), SEED + fold, *SIZES[grid])
    print(f"trained {grid.name} network {fold + 1} of {FOLDS}", flush=True)
    return network.packed(weights)


def rehearse(grid: Grid, periods: int) -> bytes:
    """A network that has seen nothing of the last `periods` of any series."""
    earlier = [replace(one, values=one.values[:-periods]) for one in real_series(grid)]
    series = [one for one in earlier if len(one.values) >= grid.season + FEWEST_PAST_A_SEASON]
    weights = network.train(Sampler(grid, series), SEED, *SIZES[grid])
    print(f"trained a {grid.name} network without the last {periods} periods", flush=True)
    return network.packed(weights)


def two_processes() -> ProcessPoolExecutor:
    # A forked process would inherit jax's threads.
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


def train_all() -> None:
    with two_processes() as pool:
        started = {grid: [pool.submit(train_one, grid, fold) for fold in range(FOLDS)] for grid in GRIDS}
        for grid, networks in started.items():
            weights_file(grid).write_bytes(b"".join(one.result() for one in networks))


def calibrate_all() -> None:
    with two_processes() as pool:
        started = {grid: [pool.submit(rehearse, grid, periods) for periods in grid.rehearsals] for grid in GRIDS}
    rehearsals = {grid: network.unpacked(b"".join(one.result() for one in started[grid])) for grid in GRIDS}
    ensembles = {grid: network.unpacked(weights_file(grid).read_bytes()) for grid in GRIDS}
    calibration = calibrate(ensembles, rehearsals, SEED)
    (MODELS / "auto/calibration.json").write_text(json.dumps(calibration, indent=2) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["networks", "calibration"])
    if parser.parse_args().step == "networks":
        train_all()
    else:
        calibrate_all()


if __name__ == "__main__":
    main()
