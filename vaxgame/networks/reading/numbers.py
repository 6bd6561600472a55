"""Numbers in a table's cells, as people and spreadsheets spell them."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vaxgame.arrays import Floats

NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_GROUPED = r"^\d{{1,3}}([{0}]\d{{3}})+([{1}]\d*)?$"
_UNCLEAR = r"^[1-9]\d{0,2},\d{3}$"


def all_match(cells: Any, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(cells, pattern)).as_py())


def as_numbers(cells: Any) -> Floats:
    """The cells' values, with NaN where there is none. A decimal comma is read as a point."""
    if not all_match(cells, NUMBER):
        cells = pc.replace_substring_regex(cells, r"(\d)[ '](\d{3})", r"\1\2")
        cells = pc.replace_substring(cells, _grouping_mark(cells), "")
        cells = pc.replace_substring(cells, ",", ".")
        cells = pc.if_else(pc.match_substring_regex(cells, NUMBER), cells, "nan")
    return np.asarray(pc.cast(cells, pa.float64()))


def first_unclear_comma(cells: Any) -> int | None:
    """Where "1,234" stands, if no other cell shows whether its comma marks decimals."""
    unclear = np.asarray(pc.match_substring_regex(cells, _UNCLEAR))
    marked = np.asarray(pc.match_substring_regex(cells, "[.,]"))
    return int(unclear.argmax()) if unclear.any() and (unclear == marked).all() else None


def _grouping_mark(cells: Any) -> str:
    """The mark between thousands, or a character that no cell holds."""
    for grouping, decimal in (",.", ".,"):
        with_mark = cells.filter(pc.match_substring(cells, grouping))
        shown = f"[{decimal}]|[{grouping}].*[{grouping}]"
        if (
            len(with_mark)
            and all_match(with_mark, _GROUPED.format(grouping, decimal))
            and pc.any(pc.match_substring_regex(cells, shown)).as_py()
        ):
            return grouping
    return "\x00"
