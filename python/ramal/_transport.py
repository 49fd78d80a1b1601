"""The two ways to make the call: through `ramal forecast`, and through `POST /v1/forecasts`."""

import datetime
import http.client
import importlib.metadata
import json
import os
import shutil
import subprocess
import urllib.error
import urllib.request
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ._errors import RamalError

Json = dict[str, Any]


def run(call: Json, timeout: float | None) -> Json:
    command = [_binary(), "forecast", "-", "--format", "json"]
    # Every flag can be set by a variable, which would overrule the call.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAMAL_")}
    try:
        done = subprocess.run(command, input=_encode(call), capture_output=True, env=environment, timeout=timeout)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RamalError(f"ramal did not run to its end: {error}") from error

    log = done.stderr.decode(errors="replace")
    errors = [line.removeprefix("error: ") for line in log.splitlines() if line.startswith("error: ")]
    # Status 1 with rows means that some series failed and others did not.
    answer: Json = json.loads(done.stdout) if done.stdout and done.returncode in (0, 1) else {}
    if not answer.get("items"):
        raise RamalError("\n".join(errors) or f"ramal ended with status {done.returncode}: {log}")

    ids = [series["id"] for series in call["data"]]
    # The last line only counts the others.
    answer["warnings"][:0] = [_failure(line, ids) for line in errors[:-1]]
    return answer


def _failure(line: str, ids: list[str]) -> Json:
    """The warning that a server gives for a series that fails alone."""
    about = max((name for name in ids if line.startswith(f"{name}: ")), key=len, default=None)
    message = line if about is None else f"{about} has no forecast: {line.removeprefix(f'{about}: ')}."
    return {"code": "forecast_failed", "series": about, "message": message}


def post(call: Json, url: str, api_key: str | None, timeout: float | None) -> Json:
    if not url.startswith(("http://", "https://")):
        raise RamalError(f"url is {url!r}; begin it with http:// or https://")
    headers = {"Content-Type": "application/json"}
    request = urllib.request.Request(f"{url.rstrip('/')}/v1/forecasts", _encode(call), headers)
    if key := api_key or os.environ.get("RAMAL_API_KEY"):
        request.add_unredirected_header("X-API-Key", key)
    try:
        with urllib.request.urlopen(request, timeout=timeout) as response:
            answer: Json = json.load(response)
    except urllib.error.HTTPError as error:
        raise _problem(error, url) from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        raise RamalError(f"{url} gave no forecast: {error}") from error
    return answer


def _problem(error: urllib.error.HTTPError, url: str) -> RamalError:
    with error:
        try:
            problem = json.load(error)
            return RamalError(problem["detail"], problem["code"])
        except (ValueError, LookupError, TypeError):
            # A proxy's own page, say.
            return RamalError(f"{url} answered {error.code} {error.reason}")


def _binary() -> str:
    """RAMAL_BINARY, or else the wheel's own, which need not be on the PATH, or else the PATH's."""
    if chosen := os.environ.get("RAMAL_BINARY"):
        return chosen
    try:
        installed = importlib.metadata.files("ramal") or []
    except importlib.metadata.PackageNotFoundError:
        installed = []
    bundled = (str(file.locate()) for file in installed if file.name in ("ramal", "ramal.exe"))
    if found := next(filter(os.path.isfile, bundled), None) or shutil.which("ramal"):
        return found
    raise RamalError("the ramal binary was not found; install the wheel, set RAMAL_BINARY, or give a server's url")


def _encode(call: Json) -> bytes:
    return json.dumps(call, default=_plain, separators=(",", ":")).encode()


def _plain(value: Any) -> Any:
    """Lets a request hold dates, periods, and numpy's numbers and arrays."""
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    if isinstance(value, pd.Period):
        return str(value).replace("Q", "-Q").rpartition("/")[2]
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be part of a request")
