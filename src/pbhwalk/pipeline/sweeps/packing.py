"""Divide a sweep's points into batches that take equally long, and repeat little work."""

import heapq
from collections import defaultdict
from math import ceil
from typing import Any

from pbhwalk.field.process import Process
from pbhwalk.pipeline.freshness.digests import digest

Points = dict[str, dict[str, Any]]
"""Each point's settings, by its name."""

_LONGEST_RUN = 32
"""The most points of one shape dealt at once: enough to share work, few enough to deal evenly."""


def pack(points: Points, size: int) -> list[Points]:
    """Batches of at most ``size``, dealt like cards in runs of points that share their shape.

    Neighbours on a grid cost about the same, so each run goes to the emptiest batch. Of equals it
    goes to the one served last, which deals back and forth: an axis that alternates between a cheap
    and a costly window then does not send all the costly points one way.
    """
    batches: list[Points] = [{} for _ in range(ceil(len(points) / size))]
    share = ceil(len(points) / max(len(batches), 1))
    queue, turn = [(0, 0, index) for index in range(len(batches))], 0
    for names in _by_shape(points):
        while names:
            filled, _, index = heapq.heappop(queue)
            count = min(_LONGEST_RUN, share - filled)
            batches[index] |= {name: points[name] for name in names[:count]}
            names, turn = names[count:], turn + 1
            heapq.heappush(queue, (len(batches[index]), -turn, index))
    return batches


def _by_shape(points: Points) -> list[list[str]]:
    """Groups whose covariances differ in amplitude at most, with equal amplitudes together."""
    groups: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, point in points.items():
        process = {key: point.get(key) for key in Process.model_fields}
        amplitude = None
        if isinstance(process["spectrum"], dict):  # if not, the point's job says what is wrong
            process["spectrum"] = dict(process["spectrum"])
            amplitude = process["spectrum"].pop("amplitude", None)
        groups[digest(process)][repr(amplitude)].append(name)
    return [[name for same in group.values() for name in same] for group in groups.values()]
