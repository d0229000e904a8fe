"""Strings edges together."""

from collections import defaultdict
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ...model.planar import Points


def chains_of(edges: NDArray, points: Points, stops: NDArray | tuple = ()) -> list[NDArray]:
    """Vertices in turn; a loop ends on its first. At a junction the straightest ways go on."""
    vertices, ends_at = edges.ravel().tolist(), defaultdict(list)
    for end, vertex in enumerate(vertices):  # the other end of its edge is end ^ 1
        ends_at[vertex].append(end)
    for vertex in np.asarray(stops).tolist():
        ends_at.pop(vertex, None)
    arms = (points[edges[:, ::-1]] - points[edges]).ravel()
    onward = [-1] * len(vertices)
    for ends in ends_at.values():
        pairs = list(combinations(ends, 2))
        if len(pairs) > 1:
            pairs.sort(key=lambda pair: -abs(np.angle(arms[pair[0]] * arms[pair[1]].conjugate())))
        for one, other in pairs:
            if onward[one] < 0 and onward[other] < 0:
                onward[one], onward[other] = other, one

    chains, is_taken = [], [False] * len(edges)
    for end in sorted(range(len(vertices)), key=lambda end: onward[end] >= 0):  # open chains first
        chain = [vertices[end]]
        while end >= 0 and not is_taken[end // 2]:
            is_taken[end // 2] = True
            chain.append(vertices[end ^ 1])
            end = onward[end ^ 1]
        if len(chain) > 1:
            chains.append(np.array(chain))
    return chains
