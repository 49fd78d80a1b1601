"""From a frame to the call's `data`, and from the answer to frames."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from ._errors import RamalError

LONG_COLUMNS = ["unique_id", "ds", "y"]
DATE = "%Y-%m-%d"
# The answer repeats the label as `name`, and a forecast that was just made is never stale.
DROPPED = ["series", "name", "date", "stale"]
TOTAL_COLUMNS = ["from", "to", "aggregate", "observed_periods", "observed", "point", "mean"]


class Data:
    """A frame's series, each as its label's values by period."""

    def __init__(self, frame: pd.DataFrame | pd.Series) -> None:
        if isinstance(frame, pd.Series):
            frame = frame.to_frame("y" if frame.name is None else frame.name)
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"frame is a {type(frame).__name__}; give a pandas DataFrame or Series")
        if {"unique_id", "ds"} & set(frame.index.names):
            frame = frame.reset_index()
        if frame.empty:
            raise RamalError("the frame is empty")

        is_long = "unique_id" in frame.columns
        if is_long:
            _check_long(frame)
        if "ds" in frame.columns:
            frame = frame.set_index("ds")
        self.times: pd.Index = frame.index
        frame = frame.set_axis(_periods(self.times))
        columns = frame.groupby("unique_id", sort=False, observed=True)["y"] if is_long else frame.items()
        self.columns: list[tuple[Hashable, pd.Series]] = list(columns)
        self.labels = [label for label, _ in self.columns]

    def as_json(self, kind: str | Mapping[Any, str] | None) -> list[dict[str, Any]]:
        kinds = kind if isinstance(kind, Mapping) else dict.fromkeys(self.labels, kind)
        if unknown := [label for label in kinds if label not in self.labels]:
            raise RamalError(f"kind names {unknown[0]!r}, which is not a series of the frame")
        return [
            {"id": str(label), "kind": kinds.get(label), "observations": _observations(label, column)}
            for label, column in self.columns
        ]


def _check_long(frame: pd.DataFrame) -> None:
    if len(frame.columns) != len(LONG_COLUMNS) or set(frame.columns) != set(LONG_COLUMNS):
        raise RamalError(
            f"a long frame has the columns {LONG_COLUMNS}, and this one has {list(frame.columns)}; "
            "give a regressor rows of its own, and name it in regressors"
        )
    if frame["unique_id"].isna().any():
        raise RamalError("a row has no unique_id")


def _periods(times: pd.Index) -> list[str]:
    """ramal takes any date inside a period, and finds the frequency itself."""
    if isinstance(times, pd.MultiIndex) or times.hasnans:
        raise RamalError("each row needs one date, period or year")
    if isinstance(times, pd.PeriodIndex):
        # pandas names a fiscal year, like a week, by its end.
        times = times.end_time
    if isinstance(times, pd.DatetimeIndex):
        return list(times.strftime(DATE))
    if pd.api.types.is_integer_dtype(times) and times.min() < 1000:
        raise RamalError("the rows are numbered, not dated; put dates, periods or years in the index or in a column ds")
    return [str(time) for time in times]


def _observations(label: Hashable, column: pd.Series) -> list[dict[str, Any]]:
    if not pd.api.types.is_numeric_dtype(column := column.infer_objects()):
        raise RamalError(f"{label}: its values are {column.dtype}, not numbers; convert them with pandas.to_numeric")
    values = column.to_numpy(dtype=float, na_value=math.nan).tolist()
    if any(map(math.isinf, values)):
        raise RamalError(f"{label}: a value is infinite; write a missing one as NaN")
    return [
        {"period": period, "value": None if math.isnan(value) else value}
        for period, value in zip(column.index.tolist(), values, strict=True)
    ]


def rows(items: list[dict[str, Any]], labels: Mapping[str, Any], times: pd.Index, is_regridded: bool) -> pd.DataFrame:
    table = pd.DataFrame(items)
    table.insert(0, "unique_id", [labels.get(name, name) for name in table["series"]])
    table.insert(1, "ds", _times_like(times, table, is_regridded))
    # A row has an actual only where the data runs on after the request's `to`.
    return table.drop(columns=DROPPED + ["actual"] * bool(table["actual"].isna().all()))


def _times_like(times: pd.Index, table: pd.DataFrame, is_regridded: bool) -> pd.Index:
    """The rows' periods written as the frame wrote its own, so that the two can be joined."""
    # A week keeps the day that names it; `date` is its Monday.
    is_day = table["period"].str.len() == len("2016-01-29")
    dates = pd.DatetimeIndex(table["period"].where(is_day, table["date"]))
    if isinstance(times, pd.PeriodIndex) and not is_regridded:
        return dates.to_period(times.freq)
    if pd.api.types.is_integer_dtype(times) and table["period"].str.isdigit().all():
        return dates.year.astype("int64")
    if not isinstance(times, pd.DatetimeIndex):
        return dates
    if times.is_month_end.all():
        dates = pd.DatetimeIndex([pd.Period(period).end_time for period in table["period"]]).normalize()
    return dates.as_unit(times.unit).tz_localize(times.tz, ambiguous=True, nonexistent="shift_forward")


def totals(items: list[dict[str, Any]], labels: Mapping[str, Any]) -> pd.DataFrame:
    def flat(total: dict[str, Any]) -> dict[str, Any]:
        row = {"unique_id": labels.get(total["series"], total["series"])}
        for name, value in total.items():
            if name == "intervals":
                row |= {f"{side}_{each['level']:g}": each[side] for each in value for side in ("lower", "upper")}
            elif name != "series":
                row[name] = math.nan if value is None else value
        return row

    return pd.DataFrame(map(flat, items)) if items else pd.DataFrame(columns=["unique_id", *TOTAL_COLUMNS])
