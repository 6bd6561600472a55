"""Where a table's data starts, and what its columns are called."""

import re
from collections.abc import Sequence
from typing import Any

import pyarrow.compute as pc

from vaxgame.errors import InputError, quoted, suggestion
from vaxgame.networks.reading.rows import Rows, split_line

TITLE_ROWS = 12  # how far down a header is looked for

_PERSON = "(node|person|user|vertex|participant|individual|name|actor|agent|tag|contact|id|label)"
_END = "{person}*({words}){person}*|({person}+|v|var)({marks})(id)?|{letters}"
_FIRST, _SECOND = (
    re.compile(_END.format(person=_PERSON, words=words, marks=marks, letters=letters))
    for words, marks, letters in (
        ("source|src|from|ego|sender|origin|start|tail|first", "1|a|i|x|one", "i|u"),
        ("target|tgt|dst|dest|destination|to|alter|receiver|recipient|end|head|second",
         "2|b|j|y|two", "j|v"),
    )
)  # fmt: skip
ID_COLUMN = re.compile(f"{_PERSON}+")


def simplified(name: str) -> str:
    """A column's name without case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def named_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns whose names say that they hold the two people of a contact."""

    def best(pattern: re.Pattern[str]) -> int | None:
        found = [i for i, name in enumerate(names) if pattern.fullmatch(simplified(name))]
        # "start" and "end" are as often times, so any other match comes first.
        return min(found, key=lambda i: simplified(names[i]) in ("start", "end"), default=None)

    first, second = best(_FIRST), best(_SECOND)
    if first is None or second is None:
        return None
    if len(names) > 3 and simplified(names[first]) == "start":
        return None
    return first, second


def column_index(wanted: str, names: Sequence[str] | None, width: int, place: str) -> int:
    """The column that a user named, or numbered from 1."""
    if wanted.isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    for compare in (str, simplified):
        matches = [i for i, name in enumerate(names or ()) if compare(name) == compare(wanted)]
        if len(matches) > 1:
            raise InputError(f"{place}: several columns are called {quoted(wanted)}. Use a number.")
        if matches:
            return matches[0]
    hint = suggestion(wanted, names) if names else f"Give its number, from 1 to {width}."
    raise InputError(f"{place}: there is no column {quoted(wanted)}. {hint}")


def without_title(rows: Rows, wanted: Sequence[str] = ()) -> Rows:
    """The rows from the header on, or else from the first row that looks like data."""
    width = rows.usual_width()
    top = [rows.row(i) for i in range(min(TITLE_ROWS, len(rows)))]
    start = next((i for i in range(len(top)) if is_known_header(rows, i, wanted)), None)
    if start is None:
        start = 0
        while start < len(top) - 1 and _is_title(top[start], top[-1], width):
            start += 1
    if start:
        shown = quoted(" ".join(filter(None, top[0])))
        rows.notes.append(f"Skipped a title of {start} line{'s' * (start > 1)}: {shown}.")
    return rows.after(start)


def is_known_header(rows: Rows, index: int, wanted: Sequence[str]) -> bool:
    """Whether a row holds the columns that were asked for, or the usual names for them."""
    row = rows.row(index)
    asked = {simplified(name) for name in wanted if not name.isdecimal()}
    if asked and asked <= set(map(simplified, row)):
        return True
    pair = named_pair(row)
    if pair is None:
        return False
    # "node1, node2" is a contact if these people appear again, other than in a repeated header.
    others = rows.after(index + 1)
    for i in range(min(len(others), 200)):
        other = others.row(i)
        if other != row and {row[pair[0]], row[pair[1]]} & set(other):
            return False
    return not any(set(rows.row(i)) & {row[pair[0]], row[pair[1]]} for i in range(index))


def names_in_comment(rows: Rows, width: int) -> list[str] | None:
    """SNAP and NumPy put the header in the last comment."""
    for comment in rows.comments[-1:]:
        for separator in "\t,; ":
            names = [name.strip() for name in split_line(comment.lstrip("#%/ \t"), separator)]
            if len(names) == width and named_pair(names):
                return names
    return None


def looks_like_names(row: Sequence[str], columns: Sequence[Any]) -> bool:
    """Whether `row` has words, where each column below it has digits in every cell."""
    numeric = r"^[-+]?[\d.,]+$"
    for cell, column in zip(row, columns, strict=True):
        pattern = numeric if re.search(r"\d", cell) else r"\d"
        sample = column[:1000]
        if re.search(pattern, cell) or not len(sample):
            return False
        if not pc.all(pc.match_substring_regex(sample, pattern)).as_py():
            return False
    return True


def _is_title(row: list[str], data: list[str], width: int) -> bool:
    filled = [cell for cell in row if cell]
    if len(filled) == 1 and width > 1:
        return len(row) == 1 or not re.fullmatch(r"\S{1,12}", filled[0])
    # A row of another width is a title only if it has words where the data has none.
    wordy = any(re.search(r"[^\W\d]{2}", cell) for cell in filled)
    return len(row) != width and wordy and not any(re.search(r"[^\W\d]{2}", c) for c in data[:2])
