"""Adjacency matrices: as tables, with or without labels, and in Matrix Market form."""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc
import scipy.io

from vaxgame.errors import InputError, quoted
from vaxgame.networks.assembly import Contacts, check_size
from vaxgame.networks.in_memory import from_matrix
from vaxgame.networks.reading.headers import TITLE_ROWS, named_pair
from vaxgame.networks.reading.numbers import as_numbers
from vaxgame.networks.reading.rows import Rows


def numbered_from_one(size: int) -> list[str]:
    return [str(number) for number in range(1, size + 1)]


def read_matrix_market(text: str, name: str, weight: str | None) -> Contacts:
    # Many published files have a single % before the banner.
    data = ("%%" + text.lstrip().lstrip("%")).encode() + b"\n"
    try:
        rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(data))
        check_size(name, max(rows, columns), entries)
        if entries > len(data):
            raise ValueError("Truncated file")
        matrix = scipy.io.mmread(io.BytesIO(data))
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        found = re.match(r"Line (\d+): (.*)", str(error))
        line, cause = found.groups() if found else (text.rstrip().count("\n") + 1, error)
        raise InputError(f"{name}, line {line}: broken Matrix Market file: {cause}") from None
    contacts = from_matrix(matrix, name, weight, numbered_from_one)
    contacts.notes.insert(0, "Read as Matrix Market; people are numbered from 1.")
    return contacts


def read_matrix_table(rows: Rows, weight: str | None) -> Contacts | None:
    """The contacts, if the table is an adjacency matrix."""
    if len(rows) > rows.usual_width() + TITLE_ROWS or (width := rows.filled_width()) < 3:
        return None
    while len(rows) > 2 and sum(map(bool, rows.row(0))) < max(2, width // 2):
        rows = rows.after(1)
    top, below = rows.row(0)[:width], rows.after(1)
    if not len(below):
        return None
    side = below.column(0).to_pylist()
    columns = top[-(width - 1) :]

    labels: Sequence[str] | None = None
    skipped = 0
    if len(side) > 1 and sorted(side) == sorted(columns) and len(set(side)) == len(side):
        labels, skipped = side, 1
    # An unlabelled matrix can be symmetric too, but then its corner holds a number.
    if labels is None or (
        top[0] and len(top) == width and _is_matrix(_values(rows, width, 0, quiet=True))
    ):
        labels, skipped = None, 0
        if not top[0] and len(set(side)) == len(side) and set(side) < set(columns):
            raise _not_square(rows, len(side), len(columns))
        if not top[0] and len(set(side) & set(columns)) > len(columns) / 2:
            odd = sorted(set(side) ^ set(columns)) or [next(c for c in side if side.count(c) > 1)]
            raise InputError(
                f"{rows.place(0)}: the matrix's rows and columns must have the same labels, once "
                f"each. Check {quoted(odd[0])}."
            )
        worded = not all(re.fullmatch(r"[-+\d.,eE]*", cell) for cell in top)
        counting = top in (numbered_from_one(width), [str(i) for i in range(width)])
        if len(below) == width == len(set(top)) and (worded or counting) and not named_pair(top):
            labels = top
    body = rows if labels is None else below
    values = _values(body, width, skipped, quiet=not skipped)
    if not skipped and not _is_matrix(values):
        _refuse_broken_matrix(body, width)
        return None
    if skipped:
        values = values[:, [columns.index(label) for label in side]]

    contacts = from_matrix(values, rows.name, weight, lambda n: labels or numbered_from_one(n))
    naming = "with labels" if labels else "whose people are numbered from 1"
    contacts.notes[:0] = [*rows.notes, f"Read as an adjacency matrix {naming}."]
    return contacts


def _values(rows: Rows, width: int, skipped: int, *, quiet: bool) -> Any:
    """The numbers of the table, an empty cell being 0. If `quiet`, None where there is a fault."""
    if quiet and (rows.widths() < width).any():
        return None
    rows.check_width(width)
    cells = pc.utf8_trim_whitespace(pc.list_slice(rows.cells, skipped, width).flatten())
    values = as_numbers(pc.if_else(pc.equal(cells, ""), "0", cells)).reshape(len(rows), -1)
    if np.isfinite(values).all():
        return values
    if quiet:
        return None
    row, column = np.argwhere(~np.isfinite(values))[0]
    cell = rows.row(row)[column + skipped]
    raise InputError(f"{rows.place(row)}: {quoted(cell)} in the matrix is not a number.")


def _is_matrix(values: Any) -> bool:
    """A small square table is as likely a short edge list, unless its entries say otherwise."""
    if values is None or values.shape[0] != values.shape[1]:
        return False
    mirrored = np.array_equal(values, values.T) and len(set(values.diagonal())) == 1
    return bool(mirrored or not values.diagonal().any() or np.isin(values, (0, 1)).all())


def _refuse_broken_matrix(rows: Rows, width: int) -> None:
    cells = pc.utf8_trim_whitespace(pc.list_slice(rows.cells, 0, width).flatten())
    values = as_numbers(cells)
    if np.isin(values, (0, 1)).mean() > 0.9 or (width > 4 and (values == 0).mean() > 0.4):
        _values(rows, width, 0, quiet=False)
        if len(rows) != width:
            raise _not_square(rows, len(rows), width)
        raise InputError(
            f"{rows.place(0)}: this may be a matrix or a list of contacts. For a list, give "
            "--columns; for a matrix, set its diagonal to 0."
        )


def _not_square(rows: Rows, height: int, width: int) -> InputError:
    return InputError(
        f"{rows.place(len(rows) - 1)}: this adjacency matrix has {height} rows but {width} "
        "columns. It may be cut short; if it is a list of contacts, give --columns."
    )
