"""Tables as files. Parquet keeps every value exactly; CSV is made safe to open in a spreadsheet."""

import re
from typing import Any

import pandas as pd

from vaxgame.result import cell_text

# Text that a spreadsheet would run as a formula, or turn into a number, date or truth value.
_CHANGED_BY_SPREADSHEETS = re.compile(
    r"""\s*(['=+\-@\t\r\uff1d\uff0b\uff0d\uff20]|[\d.,(][\d.,:/%()eE+\- ]*$|(true|false)$
    |(\d+[-/ ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}(?(3)|[-/ ]?\d+)$)""",
    re.IGNORECASE | re.VERBOSE,
)
_PLAIN_INTEGER = re.compile(r"0|[1-9]\d{0,10}")


def as_csv(table: pd.DataFrame, *, header: bool = True) -> str:
    safe = table.copy(deep=False)
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            safe[name] = table[name].astype(object).map(_kept_as_text)
    safe.columns = [_kept_as_text(name) for name in table.columns]
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def csv_bytes(table: pd.DataFrame) -> bytes:
    text = as_csv(table)
    return text.encode(csv_encoding(text))


def csv_encoding(sample: str) -> str:
    """Excel reads UTF-8 only if it is marked."""
    return "utf-8" if sample.isascii() else "utf-8-sig"


def storable(table: pd.DataFrame) -> pd.DataFrame:
    """Columns that mix kinds of value become text, which Parquet needs."""
    mixed = [name for name in table if table[name].dtype == object]
    uniform = table.infer_objects()
    for name in mixed:
        if pd.api.types.infer_dtype(table[name]) not in (
            "string",
            "floating",
            "integer",
            "boolean",
        ):
            uniform[name] = table[name].map(_exact_text, na_action="ignore")
    return uniform


def _exact_text(value: Any) -> str:
    return repr(float(value)) if isinstance(value, float) else cell_text(value)


def _kept_as_text(value: Any) -> Any:
    if isinstance(value, tuple | list):
        value = cell_text(value)
    if isinstance(value, str) and _CHANGED_BY_SPREADSHEETS.match(value):
        return value if _PLAIN_INTEGER.fullmatch(value) else f"'{value}"
    return value
