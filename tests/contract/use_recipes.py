"""Runs the pandas recipe, and the requests of the Grafana and Excel ones, as docs/dashboards.md gives them."""

import os
import re
from pathlib import Path

import pandas as pd
import requests
from ramal_pandas import forecast

URL = os.environ["RAMAL_URL"]
HEADERS = {"X-API-Key": os.environ["RAMAL_API_KEY"]}
PAGE = (Path(__file__).parents[2] / "docs/dashboards.md").read_text()

for index, ahead in [
    (pd.date_range("2020-01-01", periods=8, freq="MS"), "2020-09-01"),
    (pd.period_range("2020Q1", periods=8, freq="Q"), "2022-01-01"),
]:
    frame = pd.DataFrame({"Ngurah Rai (Bali)": range(100, 180, 10), "Batam, by sea": [5.125] * 8}, index=index)
    rows = forecast(frame, URL, horizon=1, model={"type": "drift"})
    points = rows.pivot(index="date", columns="name", values="point")
    assert points.loc[ahead].round(6).to_dict() == {"Ngurah Rai (Bali)": 180, "Batam, by sea": 5.125}, points

requests.post(f"{URL}/v1/fits?wait=60", json={"series": "sim-total"}, headers=HEADERS, timeout=120).raise_for_status()
routes = re.findall(r"http://127.0.0.1:8080(/v1/forecasts[^`\"]*)", PAGE)
assert len(routes) == 2, routes
for route in routes:
    table = pd.DataFrame(requests.get(URL + route, headers=HEADERS, timeout=120).json()["items"])
    total = table[table.series == "sim-total"].set_index(pd.to_datetime(table[table.series == "sim-total"].date))
    assert total.actual["2025-08-01"] > 0 and total.lower_80["2025-09-01"] < total.point["2025-09-01"], total
print("ran the recipes")
