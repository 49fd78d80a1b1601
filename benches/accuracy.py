"""Scores a model on a forecasting competition, through a server of its own.

benches/run accuracy [--model auto] [--collection Tourism] [--back 0]
"""

import argparse
import os

from competition import SEASONS, cases, run_batch, scores
from service import new_bench, show


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", nargs="+", default=["auto"])
    parser.add_argument("--collection", choices=["Tourism", "M1", "M3"], default="Tourism")
    parser.add_argument("--frequency", nargs="+", choices=list(SEASONS), default=list(SEASONS))
    parser.add_argument("--back", nargs="+", type=int, default=[0], help="0 is the test part; 1 on are for validation")
    parser.add_argument("--binary", default="target/release/ramal")
    arguments = parser.parse_args()
    kind = "arrivals" if arguments.collection == "Tourism" else "other"
    with new_bench(os.path.abspath(arguments.binary)) as bench, bench.serve(os.cpu_count() or 1) as (client, _):
        for model in arguments.model:
            for frequency in arguments.frequency:
                for back in arguments.back:
                    chosen = cases(arguments.collection, frequency, back)
                    figures = scores(chosen, run_batch(client, chosen, {"type": model}, kind)[1])
                    label = f"{model}, {len(chosen)} {frequency} series, {back} back"
                    show(label, "  ".join(f"{name} {value:.3f}" for name, value in figures.items()))


if __name__ == "__main__":
    main()
