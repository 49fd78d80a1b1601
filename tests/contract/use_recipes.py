"""Runs the requests of the Grafana and Excel recipes, as docs/dashboards.md gives them."""

import os
import re
from pathlib import Path

import pandas as pd
import requests

URL = os.environ["RAMAL_URL"]
HEADERS = {"X-API-Key": os.environ["RAMAL_API_KEY"]}
PAGE = (Path(__file__).parents[2] / "docs/dashboards.md").read_text()

requests.post(f"{URL}/v1/fits?wait=60", json={"series": "sim-total"}, headers=HEADERS, timeout=120).raise_for_status()
routes = re.findall(r"http://127.0.0.1:8080(/v1/forecasts[^`\"]*)", PAGE)
assert len(routes) == 2, routes
for route in routes:
    table = pd.DataFrame(requests.get(URL + route, headers=HEADERS, timeout=120).json()["items"])
    total = table[table.series == "sim-total"].set_index(pd.to_datetime(table[table.series == "sim-total"].date))
    assert total.actual["2025-08-01"] > 0 and total.lower_80["2025-09-01"] < total.point["2025-09-01"], total
print("ran the recipes")
