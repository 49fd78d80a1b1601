"""Random windows to train on: stretches of real and simulated series, bent and spoiled as users' series are."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from shocks import autoregression, log_uniform, shares, uniform
from sources import YEARLY, Floats, Grid, Series

# The share of the real windows that comes from the tourism competition; M1 and M3 give the rest.
TOURISM = 0.68
# A sum of a finer series is drawn this much less often than a published one, whose frequency is what users send.
SUM_WEIGHT = 0.4
# How often a window is...
SIMULATED = 0.12  # drawn from a structural model instead
BENT = 0.6  # given another trend and another depth of season
DECLINING = 0.1  # given a steep, steady decline, which the competitions hardly have and which is no shock
SHORTENED = 0.15  # cut to a short history
SHOCKED = 0.35  # hit by a collapse before its end
NOISIER = 0.1  # given more noise
COUNTED = 0.04  # turned into small counts, with zeros
SPIKED = 0.06  # given one far-off value
GAPPED = 0.1  # given a gap
RATES = 0.04  # replaced by an exchange rate
# A window of the other sort passes as arrivals, or the reverse, this often: users' kinds are not the competitions'.
RELABELLED = 0.25


@dataclass
class Windows:
    """Each row is a history of `grid.window` periods and then its future. NaN is missing."""

    values: Floats
    # 1 for arrivals, -1 for an exchange rate, 0 for anything else.
    kinds: Floats


class Sampler:
    def __init__(self, grid: Grid, series: list[Series]) -> None:
        self.grid = grid
        self.lengths = np.array([len(one.values) for one in series])
        self.is_tourism = np.array([one.is_tourism for one in series])
        self.table = np.full((len(series), grid.window + self.lengths.max() + grid.horizon), np.nan)
        for row, one in zip(self.table, series, strict=True):
            row[grid.window :][: len(one.values)] = one.values
        weights = np.sqrt(self.lengths) * np.where([one.is_sum for one in series], SUM_WEIGHT, 1.0)
        tourism = TOURISM * weights / weights[self.is_tourism].sum()
        self.chances = np.where(self.is_tourism, tourism, (1 - TOURISM) * weights / weights[~self.is_tourism].sum())
        # The years from the last period of the history.
        self.years = (np.arange(grid.window + grid.horizon) - grid.window + 1) / grid.season

    def draw(self, random: Generator, count: int) -> Windows:
        rows = random.choice(len(self.lengths), count, p=self.chances)
        # Late origins are drawn more often, because they have a full history.
        ends = 2 + ((self.lengths[rows] - 2) * random.random(count) ** 0.6).astype(int)
        values = self.table[rows[:, None], ends[:, None] + np.arange(len(self.years))]
        is_arrivals = self.is_tourism[rows] & (random.random(count) > RELABELLED / 2)
        is_arrivals |= ~self.is_tourism[rows] & (random.random(count) < RELABELLED)
        steps = (
            (SIMULATED, self.simulated),
            (BENT, self.bent),
            (DECLINING, self.declining),
            (NOISIER, self.noisier),
            (SHOCKED / 3 if self.grid is YEARLY else SHOCKED, self.shocked),
            (COUNTED, self.counted),
            (SPIKED, self.spiked),
            (GAPPED, self.gapped),
            (SHORTENED, self.shortened),
        )
        for chance, step in steps:
            chosen = random.random(count) < chance
            values[chosen] = step(random, values[chosen])
        is_rate = random.random(count) < RATES
        values[is_rate] = self.rates(random, values[is_rate])
        return Windows(values, np.where(is_rate, -1.0, is_arrivals))

    def rates(self, random: Generator, values: Floats) -> Floats:
        """Random walks in logarithms with heavy tails, of which a few drift."""
        count = len(values)
        drift = (random.random((count, 1)) < 0.2) * random.normal(0.0, 0.4, (count, 1))
        changes = log_uniform(random, 0.001, 0.1, count) * (drift + random.standard_t(4, values.shape))
        return np.asarray(np.exp(np.cumsum(changes, axis=1)))

    def simulated(self, random: Generator, values: Floats) -> Floats:
        """log y = a level that wanders or returns + a slope that may wander + a season + noise, of any sizes."""
        count, season = len(values), self.grid.season

        def sometimes(chance: float, low: float, high: float) -> Floats:
            return (random.random((count, 1)) < chance) * log_uniform(random, low, high, count)

        size = log_uniform(random, 0.001, 0.12, count)
        persistence = np.where(random.random((count, 1)) < 0.75, 1.0, uniform(random, 0.0, 1.0, count))
        level = autoregression(random.standard_t(6, values.shape) * size * sometimes(0.85, 0.1, 1.0), persistence)
        turns = random.standard_normal(values.shape) * size * sometimes(0.35, 0.02, 0.4)
        slope = autoregression(turns, 0.6 ** (1 / season))
        growth = random.normal(0.01, 0.05, (count, 1)) * (random.random((count, 1)) < 0.65)
        phase = 2 * np.pi * (self.years + random.random((count, 1)))
        pattern = np.sin(phase) + 0.4 * random.standard_normal((count, season))[:, np.arange(len(self.years)) % season]
        seasonal = pattern * sometimes(0.7, 0.005, 0.9) * (season > 1)
        noise = random.standard_t(8, values.shape) * size * sometimes(0.7, 0.3, 1.0)
        logs = level + np.cumsum(slope, axis=1) / np.sqrt(season) + growth * self.years + seasonal + noise
        return np.asarray(np.exp(np.clip(logs, -20, 20)))

    def bent(self, random: Generator, values: Floats) -> Floats:
        power = log_uniform(random, 0.7, 1.35, len(values))
        growth = random.normal(0.0, 0.025, (len(values), 1))
        return np.asarray(values**power * np.exp(growth * self.years))

    def declining(self, random: Generator, values: Floats) -> Floats:
        return values * np.exp(-uniform(random, 0.05, 0.2, len(values)) * self.years)

    def noisier(self, random: Generator, values: Floats) -> Floats:
        return values * np.exp(random.standard_normal(values.shape) * log_uniform(random, 0.02, 0.25, len(values)))

    def shocked(self, random: Generator, values: Floats) -> Floats:
        """The collapse has always begun by the end of the history: no forecast can foresee one."""
        count, width = len(values), 12 // self.grid.season
        months = np.arange(values.shape[1] * width) - self.grid.window * width + 1
        age = 1.0 + (120.0 if self.grid is YEARLY else 80.0) * random.random((count, 1)) ** 1.3
        return np.asarray(values * shares(random, months + age).reshape(count, -1, width).mean(axis=2))

    def counted(self, random: Generator, values: Floats) -> Floats:
        means = values / np.maximum(np.nanmean(values, axis=1, keepdims=True), 1e-30)
        counts = random.poisson(np.nan_to_num(means) * log_uniform(random, 0.5, 100.0, len(values)))
        return np.where(np.isnan(values), np.nan, counts)

    def spiked(self, random: Generator, values: Floats) -> Floats:
        back = (self.grid.window * random.random(len(values)) ** 3).astype(int)
        factors = np.exp(random.standard_normal(len(values))) * (random.random(len(values)) > 0.1)
        values[np.arange(len(values)), self.grid.window - 1 - back] *= factors
        return values

    def gapped(self, random: Generator, values: Floats) -> Floats:
        """The last value stays: to a model, unobserved periods at the end are part of the horizon."""
        end = self.grid.window - 1 - (self.grid.window * random.random((len(values), 1)) ** 2).astype(int)
        length = log_uniform(random, 1.0, 3.0 * self.grid.season, len(values)).astype(int)
        columns = np.arange(values.shape[1])
        return np.where((columns < end) & (columns >= end - length), np.nan, values)

    def shortened(self, random: Generator, values: Floats) -> Floats:
        kept = 2 + (self.grid.window * random.random((len(values), 1)) ** 1.5).astype(int)
        return np.where(np.arange(values.shape[1]) < self.grid.window - kept, np.nan, values)
