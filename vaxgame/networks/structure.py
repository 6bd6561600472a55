"""Kernels on a graph's rows of neighbours."""

import numpy as np

from vaxgame.arrays import Floats, Indices
from vaxgame.compiling import kernel


@kernel
def mirrored(starts: Indices, earlier: Indices, weights: Floats) -> tuple[Indices, Indices, Floats]:
    """Full sorted rows, from each person's sorted neighbours of lower index.

    `weights` is empty for a graph without them.
    """
    size = len(starts) - 1
    offsets = np.zeros(size + 1, np.uint32)
    for other in earlier:
        offsets[other + 1] += 1
    for person in range(size):
        offsets[person + 1] += offsets[person] + (starts[person + 1] - starts[person])
    neighbours = np.empty(2 * len(earlier), np.uint32)
    full_weights = np.empty(2 * len(weights))
    filled = offsets[:-1].copy()
    for person in range(size):
        for slot in range(starts[person], starts[person + 1]):
            other = earlier[slot]
            neighbours[filled[person]] = other
            neighbours[filled[other]] = person
            if len(weights):
                full_weights[filled[person]] = full_weights[filled[other]] = weights[slot]
            filled[person] += 1
            filled[other] += 1
    return offsets, neighbours, full_weights


@kernel
def component_labels(offsets: Indices, neighbours: Indices) -> Indices:
    size = len(offsets) - 1
    labels = np.full(size, size, np.uint32)
    queue = np.empty(size, np.uint32)
    for root in range(size):
        if labels[root] != size:
            continue
        labels[root] = queue[0] = root
        head, tail = 0, 1
        while head < tail:
            person = queue[head]
            head += 1
            for other in neighbours[offsets[person] : offsets[person + 1]]:
                if labels[other] == size:
                    labels[other] = root
                    queue[tail] = other
                    tail += 1
    return labels


@kernel
def clustering(offsets: Indices, neighbours: Indices) -> float:
    """The share of paths of two contacts that close into a triangle."""
    size = len(offsets) - 1
    degrees = offsets[1:] - offsets[:-1]
    marked_by = np.full(size, size, np.uint32)
    triangles, paths = 0, 0.0
    for person in range(size):
        row = neighbours[offsets[person] : offsets[person + 1]]
        paths += len(row) * (len(row) - 1) / 2
        for other in row:
            marked_by[other] = person
        # Each edge is scanned from its end of lower degree, which keeps hubs cheap.
        for other in row:
            if (degrees[other], np.int64(other)) < (degrees[person], person):
                for third in neighbours[offsets[other] : offsets[other + 1]]:
                    triangles += int(marked_by[third] == person)
    return triangles / paths if paths else 0.0
