"""One way in for every kind of network."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from vaxgame.errors import InputError
from vaxgame.networks.assembly import assemble, connection_notes
from vaxgame.networks.generators import generate, is_specification
from vaxgame.networks.in_memory import from_graph, from_matrix
from vaxgame.networks.network import Network
from vaxgame.text_files import is_file


def load_network(
    source: Any,
    *,
    columns: str | Sequence[str | int] | None = None,
    weight: str | int | None = None,
    nodes: str | os.PathLike[str] | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    part: str | None = None,
    seed: int | None = None,
) -> Network:
    """A network from a file, a generator such as "ba:n=1000,degree=8", a graph or a matrix.

    Args:
        columns: the two columns that hold people, by name or by number from 1.
        weight: the column or attribute that scales transmission; "count" counts repeats.
        nodes: a table of people's attributes, which may add people without contacts.
        header: whether the first row names the columns, where the file leaves it unclear.
        encoding: the text's encoding, where the file does not mark it and it is not UTF-8.
        part: the sheet of a workbook, or the file in an archive.
        seed: for a generator. Without it a seed is drawn, and kept in `Network.origin`.
    """
    weight = None if weight is None else str(weight)
    if columns is not None and not isinstance(columns, list | tuple):
        columns = str(columns).split(",")
    chosen = None if columns is None else [str(column).strip() for column in columns]
    file_options = {"columns": chosen, "header": header, "part": part}

    network: Network
    if isinstance(source, Network):
        _refuse("a network that is already loaded", weight=weight, **file_options)
        network = source
    elif isinstance(source, str) and is_specification(source) and not is_file(source):
        _refuse("a generated network", weight=weight, **file_options)
        network = generate(source, seed)
    elif isinstance(source, str | os.PathLike):
        from vaxgame.networks.reading.files import read_file
        from vaxgame.networks.reading.options import ReadOptions

        network = read_file(Path(source), ReadOptions(chosen, weight, header, encoding, part))
    elif hasattr(source, "is_directed") and hasattr(source, "edges"):
        _refuse("a graph", **file_options)
        network = assemble(from_graph(source, "graph", weight), "graph")
    elif sparse.issparse(source) or isinstance(source, np.ndarray):
        _refuse("a matrix", **file_options)
        network = assemble(from_matrix(source, "matrix", weight), "matrix")
    else:
        raise InputError(
            "a network is a file, a generator such as ba:n=1000,degree=8, a networkx graph or "
            f"a matrix, not a {type(source).__name__}."
        )

    if nodes is not None:
        from vaxgame.networks.reading.people import with_people

        network = with_people(network, Path(nodes), encoding)
    if isinstance(source, Network) and nodes is None:
        return source
    return replace(network, notes=(*network.notes, *connection_notes(network)))


def _refuse(what: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} does not apply to {what}. Drop it.")
