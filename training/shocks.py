"""Simulated collapses: the share of its normal path that a series keeps, month by month.

    share(t) = (bottom(t) + (resumed - bottom(t)) * recovery(t - length)) ** wave(t)

The ranges were chosen knowing 2020-22, and hold shorter and milder shocks too, such as an eruption or an attack.
"""

import numpy as np
from numpy.random import Generator
from sources import Floats

# Closed borders, a deep slump and a mild one: how often each is drawn, and the range of its lowest share.
CHANCES = (0.4, 0.35, 0.25)
DEPTHS = np.array([(0.0005, 0.03), (0.02, 0.3), (0.3, 0.85)])
# How often each kind stays down for long, and the months at the bottom when it does not.
CHANCES_OF_LONG = np.array([0.85, 0.35, 0.15])
SHORT_MONTHS = (0.0, 4.0)
# A long bottom lasts this many months and then an exponential time with this mean. That has no memory: however long it
# has lasted says nothing of when it will end, so the network waits for a sign.
LEAST_LONG_MONTHS = 10.0
FURTHER_MONTHS = 16.0
# The month-to-month persistence of reopenings and relapses.
WAVE_PERSISTENCE = 0.75


def log_uniform(random: Generator, low: Floats | float, high: Floats | float, count: int) -> Floats:
    """One draw for each of `count` rows, as a column."""
    return np.exp(random.uniform(np.log(low), np.log(high), count))[:, None]


def uniform(random: Generator, low: float, high: float, count: int) -> Floats:
    return random.uniform(low, high, (count, 1))


def autoregression(noise: Floats, persistence: Floats | float) -> Floats:
    """x[t] = persistence * x[t-1] + noise[t], along each row."""
    columns = noise.T.copy()
    for t in range(1, len(columns)):
        columns[t] += np.ravel(persistence) * columns[t - 1]
    return columns.T


def shares(random: Generator, since_onset: Floats) -> Floats:
    """`since_onset` has a row for each shock: the months since it began, negative before."""
    count = len(since_onset)
    kind = random.choice(len(CHANCES), count, p=CHANCES)
    depth = log_uniform(random, DEPTHS[kind, 0], DEPTHS[kind, 1], count)
    is_long = (random.random(count) < CHANCES_OF_LONG[kind])[:, None]
    long_months = LEAST_LONG_MONTHS + random.exponential(FURTHER_MONTHS, (count, 1))
    length = np.where(is_long, long_months, uniform(random, *SHORT_MONTHS, count))
    months = np.maximum(since_onset, 0.0)

    # The bottom creeps upwards while it lasts.
    creep = uniform(random, -0.02, 0.1, count) * (1 - depth) ** 4
    bottom = np.minimum(depth * np.exp(creep * np.minimum(months, length)), np.sqrt(depth))
    # Part of the loss comes back within months, and the rest over years.
    recovering = np.maximum(months - length, 0.0)
    quick = 1 - np.exp(-((recovering / log_uniform(random, 2.0, 14.0, count)) ** uniform(random, 1.0, 2.0, count)))
    slow = 1 - np.exp(-recovering / uniform(random, 10.0, 30.0, count))
    quick_part = uniform(random, 0.4, 1.0, count)
    resumed = np.exp(random.normal(-0.08, 0.17, (count, 1)) * (1 - depth))
    share = bottom + (resumed - bottom) * (quick_part * quick + (1 - quick_part) * slow)

    # Waves fade as the share nears 1. They are weak behind closed borders, where the logarithm is already large.
    noise = random.standard_normal(since_onset.shape) * np.sqrt(1 - WAVE_PERSISTENCE**2)
    strength = uniform(random, 0.05, 1.0, count) * np.exp(-recovering / 18.0) / (1 - 0.5 * np.log(np.minimum(share, 1)))
    wave = np.exp(strength * autoregression(noise, WAVE_PERSISTENCE))
    fall = np.clip(since_onset / uniform(random, 0.5, 2.5, count), 0.0, 1.0) ** 2
    return np.asarray(share ** (wave * fall))
