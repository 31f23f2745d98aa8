"""Measure JSON as it arrives, without parsing it: parsed, it can take 30 times its bytes."""

import numpy as np

from service.api.errors import BodyTooDeepError, BodyTooLargeError
from service.settings import Settings

_ALL_BUT_MARKS = bytes(each for each in range(256) if each not in b'"[]{},')
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{")], _DEPTH_CHANGE[list(b"]}")] = 1, -1
# The data's three lists may all be full, and a record has up to four fields.
_VALUES_PER_RECORD = 6
_SPARE = 100_000


class Outline:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._depth = self._containers = self._values = 0
        self._is_in_string, self._escape = False, b""

    def add(self, chunk: bytes) -> None:
        """Raises once the body is past a limit."""
        marks = np.frombuffer(self._marks(chunk), np.uint8)
        if not len(marks):
            return
        changes = _DEPTH_CHANGE[marks]
        depths = self._depth + changes.cumsum()
        self._depth = int(depths[-1])
        self._containers += int(np.count_nonzero(changes > 0))
        self._values += len(marks) - int(np.count_nonzero(changes))
        if depths.max() > self._settings.max_nesting:
            raise BodyTooDeepError(
                f"The body is nested more than {self._settings.max_nesting} deep, and no request"
                " needs that. Check it against /docs."
            )
        most = self._settings.max_records
        if self._containers > most + _SPARE or self._values > _VALUES_PER_RECORD * most + _SPARE:
            raise BodyTooLargeError(
                f"The body has more entries than {most:,} records would. Merge equal records with a"
                " `count`, or send fewer data sets at a time."
            )

    def _marks(self, chunk: bytes) -> bytes:
        """The brackets, braces and commas that are not inside strings."""
        if self._escape or b"\\" in chunk:
            chunk = (self._escape + chunk).replace(b"\\\\", b"").replace(b'\\"', b"")
            self._escape = b"\\" * chunk.endswith(b"\\")
        # Most strings are keys, and are empty by now.
        parts = chunk.translate(None, _ALL_BUT_MARKS).replace(b'""', b"").split(b'"')
        outside = b"".join(parts[self._is_in_string :: 2])
        self._is_in_string ^= len(parts) % 2 == 0
        return outside
