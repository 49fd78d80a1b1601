"""Measures POST /v1/imports on loopback, for each layout at a tenth of the usual size, that size and near the limit.

    benches/run imports [BINARY]

Each figure is the median of three imports into new databases. It needs Linux, for the server's peak memory.
"""

import argparse
import random
from collections.abc import Callable
from statistics import median

from service import megabytes, new_bench, seconds_of, show

MONTHS = [f"{2000 + month // 12}-{month % 12 + 1:02}" for month in range(288)]


def numbers(count: int, seed: int) -> list[str]:
    return [str(number) for number in random.Random(seed).choices(range(100_000, 1_000_000), k=count)]


def across(series: int) -> list[list[str]]:
    return [["gate", *MONTHS], *([f"Gate {row}", *numbers(len(MONTHS), row)] for row in range(series))]


def down(series: int) -> list[list[str]]:
    return [list(column) for column in zip(*across(series), strict=True)]


def long(series: int) -> list[list[str]]:
    """Fewer months, so that the file is as large as the others."""
    rows = [["series", "period", "value"]]
    for row in range(series):
        rows += ([f"gate-{row}", month, value] for month, value in zip(MONTHS, numbers(84, row), strict=False))
    return rows


def import_once(binary: str, file: str, series: int) -> tuple[float, float]:
    """Seconds, and the server's peak megabytes."""
    with new_bench(binary) as bench, bench.serve(0) as (client, pid):
        answers = []
        seconds = seconds_of(lambda: answers.append(client.call("POST", "/v1/imports", file)))
        if len(answers[0]["series"]) != series:
            raise RuntimeError(f"{len(answers[0]['series'])} series were imported, not {series}")
        return seconds, megabytes(pid, "VmHWM")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", nargs="?", default="target/release/ramal")
    binary = parser.parse_args().binary
    layouts: list[Callable[[int], list[list[str]]]] = [across, down, long]
    for layout in layouts:
        for series in (200, 2000, 15_000):
            file = "\n".join(",".join(row) for row in layout(series))
            seconds, peaks = zip(*(import_once(binary, file, series) for _ in range(3)), strict=True)
            label = f"{layout.__name__}, {series} series, {len(file) / 1e6:.1f} MB"
            show(label, f"{median(seconds):.2f} s, peak {max(peaks):.0f} MB")


if __name__ == "__main__":
    main()
