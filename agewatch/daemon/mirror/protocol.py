"""InfluxDB's line protocol."""

import math
from collections.abc import Mapping

Field = str | bool | float | None

_CONTROLS = [chr(code) for code in (*range(32), 127)]
# Versions disagree about a backslash in a tag, and none takes one at the end.
_IN_TAG = str.maketrans(
    dict.fromkeys([*_CONTROLS, " "], r"\ ") | {",": r"\,", "=": r"\=", "\\": "/"}
)
_IN_TEXT = str.maketrans(dict.fromkeys(_CONTROLS, " ") | {'"': r"\"", "\\": r"\\"})
_LONGEST_TEXT = 8000  # characters; a string field holds 64 KB


def series(measurement: str, **tags: str | None) -> str:
    """The start of a line. Empty tags are left out, and sorted ones spare the server work."""
    pairs = (f",{key}={value.translate(_IN_TAG)}" for key, value in sorted(tags.items()) if value)
    return measurement + "".join(pairs)


def line(start: str, fields: Mapping[str, Field], time: int) -> str:
    """A point. Unknown and infinite numbers are left out, so give a field that is always known."""
    written = ((key, _field(value)) for key, value in fields.items())
    return f"{start} {','.join(f'{key}={text}' for key, text in written if text)} {time}"


def _field(value: Field) -> str | None:
    if isinstance(value, str):
        return f'"{value[:_LONGEST_TEXT].translate(_IN_TEXT)}"'
    if isinstance(value, bool):
        return "true" if value else "false"
    return repr(float(value)) if value is not None and math.isfinite(value) else None
