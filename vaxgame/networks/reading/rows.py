"""A table's cells as text, each row with its line in the file."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vaxgame.arrays import Integers
from vaxgame.errors import InputError

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_COMMENT = ("#", "%", "//")
_BLANK = " \t,;|"
_SAMPLE_ROWS = 200
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_TRAILING_COMMENT = r"[ \t]+#( .*)?$"


@dataclass(frozen=True)
class Rows:
    name: str
    cells: Any  # an Arrow list of strings for each row
    lines: Integers
    comments: list[str] = field(default_factory=list)  # those above the first row
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, name: str, rows: list[list[str]], lines: list[int], notes: list[str]) -> Rows:
        cells = pa.array(rows, pa.list_(pa.large_string()))
        return cls(name, cells, np.array(lines, np.int64), notes=notes)

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.cells[index].as_py()]

    def widths(self) -> Integers:
        return np.asarray(pc.list_value_length(self.cells), np.int64)

    def after(self, count: int) -> Rows:
        return replace(self, cells=self.cells[count:], lines=self.lines[count:])

    def with_full_header(self) -> Rows:
        """R leaves out the name of its column of row numbers; this gives it an empty one."""
        if len(self) < 2 or len(self.row(0)) + 1 != self.usual_width() or len(self.row(0)) < 2:
            return self
        if [self.row(i)[0] for i in range(1, min(len(self), 4))] != ["1", "2", "3"][
            : len(self) - 1
        ]:
            return self
        header = pa.array([["", *self.row(0)]], self.cells.type)
        return replace(self, cells=pa.concat_arrays([header, self.cells[1:]]))

    def head(self, count: int) -> Rows:
        return replace(self, cells=self.cells[:count], lines=self.lines[:count])

    def where(self, keep: Any) -> Rows:
        return replace(self, cells=self.cells.filter(keep), lines=self.lines[np.asarray(keep)])

    def column(self, index: int) -> Any:
        return pc.utf8_trim_whitespace(pc.list_element(self.cells, index))

    def place(self, index: int) -> str:
        return f"{self.name}, line {self.lines[index]}"

    def usual_width(self) -> int:
        widths = self.widths()
        if widths.min() == widths.max():
            return int(widths[0])
        counts = Counter(widths[:_SAMPLE_ROWS].tolist())
        return int(max(counts, key=lambda width: (width > 1, counts[width], width == widths[1])))

    def filled_width(self) -> int:
        """The usual width, less trailing cells that are empty throughout."""
        width = self.usual_width()
        top = [self.row(i) for i in range(min(len(self), 20 if width > 50 else _SAMPLE_ROWS))]
        while width > 2 and not any(any(row[width - 1 : width]) for row in top):
            width -= 1
        return width

    def check_width(self, width: int) -> None:
        """Every row must have `width` cells, though empty ones may follow."""
        widths = self.widths()
        for index in np.flatnonzero(widths != width).tolist():
            if widths[index] < width or any(self.row(index)[width:]):
                last = index == len(self) - 1 and widths[index] < width
                fix = "The file may be cut short." if last else "Correct the line."
                raise InputError(
                    f"{self.place(index)}: expected {width} fields, found {widths[index]}. {fix}"
                )


def split_rows(text: str, name: str) -> Rows:
    """Find the separator, and drop comments and empty rows."""
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    stated = re.match(r"\"?sep=(.)\"?\n", text)
    bare = pc.utf8_ltrim(lines, _BLANK)
    if '""' in text:
        bare = pc.replace_substring_regex(bare, f'^""([{_BLANK}]+"")*[{_BLANK}]*$', "")
    filled = np.array(pc.greater(pc.binary_length(bare), 0))
    filled[0] &= not stated
    is_comment = np.zeros(len(lines), bool)
    for mark in filter(text.__contains__, _COMMENT):
        is_comment |= np.asarray(pc.starts_with(pc.utf8_ltrim_whitespace(lines), mark))
    kept = np.flatnonzero(filled & ~is_comment)
    if not len(kept):
        raise InputError(f"{name}: the file has no rows of data, only comments or empty lines.")
    comments = lines[: kept[0]].filter(is_comment[: kept[0]]).to_pylist()
    data = lines.take(kept)
    sample = pc.replace_substring_regex(data[:_SAMPLE_ROWS], _TRAILING_COMMENT, "")
    sample = pc.if_else(pc.match_substring(data[:_SAMPLE_ROWS], '"'), data[:_SAMPLE_ROWS], sample)
    separator = stated[1] if stated else _separator(sample.to_pylist())
    if " #" in text or "\t#" in text:
        # Where names may hold spaces, as in "Bed # 2", only a number can end before a comment.
        before = "()" if separator == " " else r"([,;|\t] *[\d.]+)"
        stripped = pc.replace_substring_regex(data, before + _TRAILING_COMMENT, r"\1")
        data = pc.if_else(pc.match_substring(data, '"'), data, stripped)

    notes = [f"Fields are separated by {_SEPARATORS.get(separator, repr(separator))}."]
    if count := int(is_comment.sum()):
        notes.append(f"Skipped {count:,} comment line{'s' * (count > 1)}.")
    if '"' in text and pc.any(pc.match_substring(data, '"')).as_py():
        rows = _quoted_rows(name, data.to_pylist(), kept + 1, separator)
        return replace(rows, comments=comments, notes=notes)
    if separator == " ":
        cells = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(data))
    else:
        cells = pc.split_pattern(data, separator)
    return Rows(name, cells, kept + 1, comments, notes)


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _separator(sample: list[str]) -> str:
    def share_split(separator: str) -> float:
        split = [split_line(line, separator) for line in sample]
        if separator == "\t":  # a tab that only indents or ends a line separates nothing
            return sum(sum(map(bool, map(str.strip, row))) > 1 for row in split) / len(sample)
        return sum(len(row) > 1 for row in split) / len(sample)

    def only_decimal_commas(line: str) -> bool:
        words = line.split()
        return all(i >= 2 and _DECIMAL_COMMA.fullmatch(w) for i, w in enumerate(words) if "," in w)

    shares = {separator: share_split(separator) for separator in "\t;|,"}
    if all(map(only_decimal_commas, sample)):
        shares[","] = 0
    best = max(shares, key=shares.__getitem__)
    # Typed lists mix tabs and spaces; then spaces split every row alike.
    alike = len({len(line.split()) for line in sample[len(sample) // 10 :]}) == 1
    if best == "\t" and alike and shares[best] < share_split(" "):
        return " "
    return best if shares[best] >= 0.5 else " "


def _quoted_rows(name: str, lines: list[str], numbers: Integers, separator: str) -> Rows:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    # Typed files put spaces after a closing quote, which a strict reader would refuse.
    padding = " \t".replace(separator, "")
    text = re.sub(f'(?m)"[{padding}]+(?={re.escape(separator)}|$)', '"', "\n".join(lines))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows, starts, read = [], [], 0
    try:
        for row in reader:
            rows.append(row)
            starts.append(int(numbers[read]))
            read = reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, line {numbers[read]}: a quote is not closed where its field ends. "
            "Correct the line; the file may be cut short."
        ) from None
    return Rows.of(name, rows, starts, [])
