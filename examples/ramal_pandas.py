"""A frame in and a frame out. Copy this file; it needs pandas and requests."""

import io
import os
from typing import Any

import pandas as pd
import requests  # type: ignore[import-untyped, unused-ignore]


def forecast(frame: pd.DataFrame, url: str, prefix: str = "pandas-", **request: Any) -> pd.DataFrame:
    """Stores each column of a frame indexed by dates or periods, and gives a row for each column and period ahead.

    `request` holds the fields of a fit request, such as `horizon`. The key, if the server needs one, is RAMAL_API_KEY.
    """

    def call(method: str, route: str, **options: Any) -> requests.Response:
        headers = {"X-API-Key": os.environ.get("RAMAL_API_KEY", "")}
        answer = requests.request(method, f"{url}/v1/{route}", headers=headers, timeout=660, **options)
        if not answer.ok:
            raise RuntimeError(answer.json()["detail"])
        return answer

    options = {"kind": "auto", "mode": "replace", "decimal": "point", "prefix": prefix}
    imported = call("POST", "imports", params=options, data=frame.to_csv(index_label="period").encode()).json()
    names = {series["id"]: series["name"] for series in imported["series"]}

    batch = {"series": list(names), "publish": False, **request}
    job = call("POST", "batches", params={"wait": 600, "strict": "true"}, json=batch).json()
    table = call("GET", f"batches/{job['id']}/forecast", params={"format": "csv"}).text
    rows = pd.read_csv(io.StringIO(table), dtype={"series": str, "period": str})
    rows.insert(1, "name", rows["series"].map(names))
    rows.insert(3, "date", [pd.Period(period).start_time for period in rows["period"]])
    return rows
