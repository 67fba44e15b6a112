"""How a sweep's points are divided into batches."""

from collections import Counter
from itertools import groupby, product

import pytest

from pbhwalk.pipeline.sweeps.packing import pack


def grid(amplitudes, widths, windows):
    return {
        f"{A} {width} {window}": {"spectrum": {"amplitude": A, "width": width}, "window": window}
        for A, width, window in product(range(amplitudes), range(widths), windows)
    }


@pytest.mark.parametrize(("amplitudes", "widths"), [(0, 1), (1, 1), (1, 50), (7, 3), (300, 2)])
@pytest.mark.parametrize("size", [1, 4, 16, 1000])
def test_each_point_is_in_one_of_the_fewest_batches(amplitudes, widths, size):
    points = grid(amplitudes, widths, "ab")
    batches = pack(points, size)
    assert sorted(name for batch in batches for name in batch) == sorted(points)
    assert len(batches) == -(-len(points) // size) and all(len(each) <= size for each in batches)


@pytest.mark.parametrize(("amplitudes", "widths"), [(1, 100), (25, 20), (512, 1)])
def test_each_batch_gets_its_share_of_a_costly_window(amplitudes, widths):
    points = grid(amplitudes, widths, ["cheap", "costly"])
    for batch in pack(points, len(points) // 2):
        assert Counter(point["window"] for point in batch.values())["costly"] == len(batch) // 2


def test_the_amplitudes_of_one_shape_follow_each_other():
    for batch in pack(grid(25, 10, "ab"), 250):
        shapes = [(point["spectrum"]["width"], point["window"]) for point in batch.values()]
        assert [len(list(run)) for _, run in groupby(shapes)] == [25] * 10
