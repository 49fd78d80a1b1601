"""Forecasts for a pandas frame, from the ramal binary or a ramal server. Nothing is computed in Python."""

import re
import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from . import _frames, _transport
from ._errors import RamalError, RamalWarning

__all__ = ["Forecast", "RamalError", "RamalWarning", "forecast"]


class Forecast(NamedTuple):
    """`rows` has a row for each series and period ahead, and `totals` one for each series and year."""

    rows: pd.DataFrame
    totals: pd.DataFrame


def forecast(
    frame: pd.DataFrame | pd.Series,
    horizon: int | None = None,
    *,
    kind: str | Mapping[Any, str] | None = None,
    model: str | Mapping[str, Any] | None = None,
    levels: Iterable[float] | None = None,
    series: Iterable[Hashable] | None = None,
    groups: Mapping[Any, Iterable[Hashable]] | None = None,
    adjustments: Iterable[Mapping[str, Any]] | None = None,
    related: Iterable[Hashable | Mapping[str, Any]] | None = None,
    url: str | None = None,
    api_key: str | None = None,
    timeout: float | None = None,
    **request: Any,
) -> Forecast:
    """Forecasts each series of a frame. ramal's warnings are issued as `RamalWarning`.

    Args:
        frame: Long, with the columns `unique_id`, `ds` and `y`; or wide, with a column for each series and dates,
            periods or years as its index or in `ds`.
        horizon: How many periods to forecast. By default a year.
        kind: `arrivals`, `exchange_rate` or `other` (the default), for all series or by label.
        model: A model's name, or its type and options. By default `auto`.
        levels: Those of the intervals, in percent. By default 80 and 95.
        series: The labels to forecast. By default all that are not another's regressor or indicator.
        groups: Each total with its members, to be forecast so that they add up.
        adjustments: Those of a scenario, such as `{"series": "bali", "from": "2027-06", "add": 8000}`.
        related: Early indicators among the frame's series.
        url: A server to call in place of the binary.
        api_key: The server's key. By default RAMAL_API_KEY.
        timeout: In seconds. By default there is none.
        **request: Other fields of a fit request. Write `from` as `from_`.

    Raises:
        RamalError: The frame or the request cannot be used, or no series could be forecast.
    """
    data = _frames.Data(frame)
    given = {
        "horizon": horizon,
        "model": {"type": model} if isinstance(model, str) else model,
        "levels": None if levels is None else list(levels),
        "series": None if series is None else [str(label) for label in _listed(series)],
        "groups": None if groups is None else {str(name): list(map(str, parts)) for name, parts in groups.items()},
        "adjustments": None if adjustments is None else [_about_series(each) for each in adjustments],
        "related": None if related is None else [_about_series(each) for each in _listed(related)],
        **{name.removesuffix("_"): value for name, value in request.items()},
    }
    call = {"data": data.as_json(kind), **{name: value for name, value in given.items() if value is not None}}

    try:
        answer = _transport.run(call, timeout) if url is None else _transport.post(call, url, api_key, timeout)
    except RamalError as error:
        # ramal names a series that it cannot read by its place, which the caller has never seen.
        message = re.sub(r"^data\[(\d+)\]", lambda place: call["data"][int(place[1])]["id"], str(error))
        raise RamalError(message, error.code) from error.__cause__

    labels = {str(label): label for label in [*(groups or {}), *data.labels]}
    for warning in answer["warnings"]:
        about = warning.get("series")
        message = warning["message"] if about is None else f"[{about}] {warning['message']}"
        warnings.warn(RamalWarning(message, warning["code"], labels.get(about, about)), stacklevel=2)

    rows = _frames.rows(answer["items"], labels, data.times, is_regridded="frequency" in call)
    return Forecast(rows, _frames.totals(answer["totals"], labels))


def _listed(labels: Iterable[Any]) -> list[Any]:
    """A label alone is not a list of its letters."""
    return [labels] if isinstance(labels, str) else list(labels)


def _about_series(item: Hashable | Mapping[str, Any]) -> dict[str, Any]:
    fields = dict(item) if isinstance(item, Mapping) else {"series": item}
    return {name: str(value) if name == "series" else value for name, value in fields.items()}
