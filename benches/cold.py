"""Times the Python package beside statsforecast, each from a cold interpreter, on 1 and on 366 monthly series.

benches/run cold
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from service import seconds_of, show, values

READ = "import sys, pandas as pd; frame = pd.read_csv(sys.argv[1], parse_dates=['ds'])\n"
PROGRAMS = {
    "ramal": "import ramal; ramal.forecast(frame, horizon=12, kind='arrivals')",
    "statsforecast AutoETS": "from statsforecast import StatsForecast; from statsforecast.models import AutoETS\n"
    "StatsForecast([AutoETS(season_length=12)], freq='MS', n_jobs=-1).forecast(df=frame, h=12, level=[80, 95])",
}
MONTHS = pd.date_range("2010-01", periods=120, freq="MS")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--binary", default="target/release/ramal")
    package = Path(__file__).resolve().parents[1] / "python"
    environment = {
        **os.environ,
        "RAMAL_BINARY": os.path.abspath(parser.parse_args().binary),
        "PYTHONPATH": str(package),
    }
    for count in (1, 366):
        each = (pd.DataFrame({"unique_id": f"s{n}", "ds": MONTHS, "y": values(len(MONTHS), n)}) for n in range(count))
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            pd.concat(each).to_csv(file.name, index=False)
            for name, program in PROGRAMS.items():
                command = [sys.executable, "-W", "ignore", "-c", READ + program, file.name]
                seconds = seconds_of(lambda: subprocess.run(command, env=environment, check=True))  # noqa: B023
                show(f"{name}, {count} series", f"{seconds:.1f} s")


if __name__ == "__main__":
    main()
