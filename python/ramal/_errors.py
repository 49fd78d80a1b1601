"""What ramal refuses, and what it warns of."""

from collections.abc import Hashable


class RamalError(Exception):
    """No forecast was made. `code` is the API's stable code, when a server gave one."""

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code


class RamalWarning(UserWarning):
    """Something to know about a forecast. `code` is stable, such as `suspect_value`; `series` is the label."""

    def __init__(self, message: str, code: str | None = None, series: Hashable = None) -> None:
        super().__init__(message)
        self.code = code
        self.series = series
