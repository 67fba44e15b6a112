"""The double integral for Ω, by adaptive Gauss rules on cells that follow its features.

Each pair of the outline's pieces is a rectangle in (u, v). The lines d = 0, d = 1, s = 1 and s = √3
cut it into trapezia, the cells, so that no step, kink or resonance lies inside one. A cell is
integrated over ln u and t = |s − √3|^(1/4), which tames the resonance, and is halved until its
integrand looks like a polynomial. The cells of many k are worked on together.
"""

import numpy as np

from pbhwalk import progress
from pbhwalk.numerics.arrays import Array, gauss_legendre
from pbhwalk.signals.kernel import RESONANCE, kernel, weight_bound
from pbhwalk.signals.outline import FAINT, ORDER, UNSEEN, Outline, roughness

TOLERANCE = 1e-3
"""The relative error to reach."""
FLOOR = 100 * FAINT
"""The absolute error, in units of level², from faint power and from modes outside `_REACH`."""
_REACH = (1e-7, 1e10)
"""The range of u beyond which the kernel's weight is below 1e-26."""
_NEGLIGIBLE = 1e-4
"""The rectangles that are skipped are bound to hold, together, less than this share of Ω."""
_LEADING = 1e-3
"""To learn the size of Ω, rectangles whose bound is within this of the greatest are done first."""
_SAFETY = 4.0
"""Where the spectrum is noise, the stated error is this many standard deviations."""
_MOST_CELLS = 1000
"""Refinement stops at this many cells for one k."""
_MANY_CELLS = 40
"""A k that needs more cells than this probably has a noisy spectrum."""
_HEADROOM = 0.75
"""Such a k is sampled afresh at the end, which can raise its error, so it aims at this share of
the tolerance."""
_GOLDEN = (5**0.5 - 1) / 2
"""The multiples of the golden ratio spread evenly modulo 1; they place the cells' last cuts."""
_RECTANGLES_AT_ONCE = 200_000
"""How many rectangles a batch of k may have, which bounds the memory."""
_CELLS_AT_ONCE = 200
"""How many cells are integrated at once, which keeps their arrays in the processor's cache."""

_CELL = np.dtype(
    [
        ("wave", int),  # which k
        ("side", float),  # the sign of s − √3
        ("v", float, 2),  # the rectangle's limits
        ("box", float, (2, 2)),  # the limits of ln u, and of t as a share of its range at that u
        ("value", float),
        ("roughness", float, 2),  # along ln u and along t
    ]
)


def integrate(
    shape: Outline, log_k: Array, tolerance: float = TOLERANCE, floor: float = FLOOR
) -> tuple[Array, Array]:
    """Ω and its absolute error at each ln k, in units of ``shape.level`` squared.

    An error below ``floor`` earns no further work.
    """
    # Once glibc has freed a block this large (8 MB, never touched), it stops handing the inner
    # loop's arrays back to the system after each pass, which more than doubles the time.
    np.empty(2**20)
    work = len(log_k) * max(len(shape.edges) ** 2, _MOST_CELLS)
    batches = np.array_split(log_k, min(work // _RECTANGLES_AT_ONCE, len(log_k)) or 1)
    done: list[Array] = []
    for at in batches:
        progress.report(
            f"induced waves: {len(done) / len(batches):.0%} of {len(log_k)} wavenumbers"
        )
        done.append(_batch(shape, at, tolerance, floor))
    omega, error = np.hstack(done)
    return omega, error + 2 * (shape.unseen - UNSEEN) * omega + FLOOR


def _joined(*cells: Array) -> Array:
    return np.concatenate(cells, dtype=_CELL)  # naming the type saves NumPy a slow search for it


def _batch(shape: Outline, log_k: Array, tolerance: float, floor: float) -> Array:
    # Far below the peak the waves fall as k³ and stay easy to find, so the floor falls with them.
    floors = floor * np.exp(3 * np.minimum(log_k - shape.edges[shape.heights.argmax()], 0))
    cells, skipped = _first_cells(shape, log_k, floors)
    cells = _refine(shape, log_k, cells, skipped, tolerance, floors)
    # In noise, the cells that escaped halving are those whose samples happened to be calm and low.
    # Splitting them all across u, each at its own place, draws samples that played no part in that
    # choice, and that neighbouring cells do not share.
    biased = np.bincount(cells["wave"])[cells["wave"]] > _MANY_CELLS
    if biased.any():
        places = 0.3 + 0.4 * (np.arange(biased.sum()) * _GOLDEN % 1)
        cells = _joined(cells[~biased], _evaluate(shape, log_k, _split(cells[biased], 0, places)))
    return np.array(_tally(cells, skipped))


def _first_cells(shape: Outline, log_k: Array, floors: Array) -> tuple[Array, Array]:
    """The cells that matter, integrated, and for each k a bound on all the others."""
    wave, u, v, height = _rectangles(shape, log_k)
    bound = height * weight_bound(*u.T)
    greatest = np.zeros(len(log_k))
    np.maximum.at(greatest, wave, bound)
    leading = bound > _LEADING * greatest[wave]
    cells = _evaluate(shape, log_k, _cut(wave[leading], u[leading], v[leading]))
    omega = np.bincount(cells["wave"], cells["value"], len(log_k))
    negligible = _NEGLIGIBLE * omega + floors * (FAINT / FLOOR)
    rest = ~leading & (bound * np.bincount(wave)[wave] > negligible[wave])
    if rest.any():
        cells = _joined(cells, _evaluate(shape, log_k, _cut(wave[rest], u[rest], v[rest])))
    return cells, np.bincount(wave, bound * ~(leading | rest), len(log_k))


def _rectangles(shape: Outline, log_k: Array) -> tuple[Array, Array, Array, Array]:
    """Each pair of pieces that can make a wave: which k, the limits of u and v, the most P P."""
    bright = shape.heights > FAINT
    heights = shape.heights[bright]
    limits = np.column_stack([shape.edges[:-1], shape.edges[1:]])[bright]
    pieces = np.exp(np.clip(limits - log_k[:, None, None], *np.log(_REACH)))
    low, high = pieces[..., 0], pieces[..., 1]
    u_low, u_high, v_low, v_high = low[:, :, None], high[:, :, None], low[:, None], high[:, None]
    meet = np.triu((v_low - u_high < 1) & (u_high + v_high > 1))
    wave, lesser, greater = np.nonzero(meet & (u_low < u_high) & (v_low < v_high))
    return wave, pieces[wave, lesser], pieces[wave, greater], heights[lesser] * heights[greater]


def _detunings(u: Array, v_low: Array, v_high: Array, side: Array) -> tuple[Array, Array]:
    """The least and the greatest |s − √3| on one side of the resonance, at u."""
    low = side * (np.maximum(u + np.maximum(u, v_low), 1) - RESONANCE)
    high = side * (u + np.minimum(u + 1, v_high) - RESONANCE)
    near, far = np.where(side > 0, low, high), np.where(side > 0, high, low)
    near = np.maximum(near, 0)
    return near, np.maximum(far, near)


def _cut(wave: Array, u: Array, v: Array) -> Array:
    """Cut rectangles into cells, at each u where two of the lines that bound them meet."""
    apexes = np.array([1 / 2, RESONANCE / 2, (RESONANCE - 1) / 2])
    apex_v = np.array([1 / 2, RESONANCE / 2, (RESONANCE + 1) / 2])
    inside = (v[:, :1] < apex_v) & (apex_v < v[:, 1:])
    corners = np.hstack([u, 1 - v, v - 1, RESONANCE - v, apexes * inside])
    corners = np.sort(np.clip(corners, u[:, :1], u[:, 1:]), axis=1)
    row, column = np.nonzero(np.diff(corners) > 0)
    limits = np.column_stack([corners[row, column], corners[row, column + 1]])
    sides = np.array([-1.0, 1.0])
    near, far = _detunings(limits.mean(axis=1)[:, None], v[row, :1], v[row, 1:], sides)
    strip, side = np.nonzero(far > near)
    cells = np.zeros(len(strip), _CELL)
    cells["wave"], cells["side"], cells["v"] = wave[row[strip]], sides[side], v[row[strip]]
    cells["box"][:, 0], cells["box"][:, 1] = np.log(limits[strip]), (0, 1)
    return cells


def _evaluate(shape: Outline, log_k: Array, cells: Array) -> Array:
    """Fill in the cells' integrals and roughness."""
    weights = gauss_legendre(ORDER)[1]
    marginals = np.empty((2, ORDER, len(cells)))
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        some = slice(start, start + _CELLS_AT_ONCE)
        values = _integrand(shape, log_k, cells[some])
        marginals[0, :, some] = weights @ values
        marginals[1, :, some] = (weights @ values.reshape(ORDER, -1)).reshape(ORDER, -1)
    cells["value"] = weights @ marginals[0]
    cells["roughness"] = roughness(marginals).T
    return cells


def _integrand(shape: Outline, log_k: Array, cells: Array) -> Array:
    """K P P/level² times the Jacobian from the unit square, indexed by u, t and the cell."""
    nodes = gauss_legendre(ORDER)[0][:, None]
    (u_start, u_stop), (t_start, t_stop) = cells["box"].transpose(1, 2, 0)
    at, side = log_k[cells["wave"]], cells["side"].copy()
    log_u = (u_start + (u_stop - u_start) * nodes)[:, None]
    u = np.exp(log_u)
    near, far = np.sqrt(np.sqrt(_detunings(u, cells["v"][:, 0], cells["v"][:, 1], side)))
    t = near + (far - near) * (t_start + (t_stop - t_start) * nodes)
    cube = t * t * t
    detuning = side * cube * t
    v = detuning + (RESONANCE - u)
    log_level = np.log(shape.level)
    lesser = np.exp(shape.power.log_density(at + log_u) - log_level)
    greater = np.exp(shape.power.log_density(at + np.log(v)) - log_level)
    # dd ds = 2 du ds = 8 u t³ dln u dt
    outer = 8 * u * (far - near) * (u_stop - u_start) * (t_stop - t_start) * lesser
    return kernel(v - u, detuning) * greater * cube * outer


def _tally(cells: Array, skipped: Array) -> tuple[Array, Array]:
    """Ω and its error at each k."""
    omega, variance = (
        np.bincount(cells["wave"], part, len(skipped))
        for part in (cells["value"], (cells["roughness"] ** 2).sum(axis=1))
    )
    return omega, _SAFETY * np.sqrt(variance) + 2 * UNSEEN * omega + skipped


def _refine(
    shape: Outline, log_k: Array, cells: Array, skipped: Array, tolerance: float, floors: Array
) -> Array:
    """Halve the roughest cells of each k, until its error is small enough or its cells too many."""
    finished = [cells[:0]]
    while len(cells):
        wave, squares = cells["wave"], (cells["roughness"] ** 2).sum(axis=1)
        omega, error = _tally(cells, skipped)
        count = np.bincount(wave, minlength=len(log_k))
        aim = tolerance * np.where(count > _MANY_CELLS, _HEADROOM, 1) * omega
        unfinished = (error > np.maximum(aim - FLOOR * (aim > 2 * FLOOR), floors)) & (
            count < _MOST_CELLS
        )
        # The roughest cell is at least average, so each round halves one or more.
        rough = unfinished[wave] & (squares * count[wave] >= np.bincount(wave, squares)[wave] / 2)
        finished.append(cells[~unfinished[wave]])
        if not rough.any():
            break
        rougher_axis = cells["roughness"][rough].argmax(axis=1)
        halves = _evaluate(shape, log_k, _split(cells[rough], rougher_axis, 0.5))
        cells = _joined(cells[unfinished[wave] & ~rough], halves)
    return _joined(*finished)


def _split(cells: Array, axis: Array | int, share: Array | float) -> Array:
    """Two cells for each, cut at ``share`` of its extent in ln u (``axis`` 0) or in t (1)."""
    row = np.arange(len(cells))
    start, stop = cells["box"][row, axis].T
    parts = np.repeat(cells, 2)
    cut = start + share * (stop - start)
    parts["box"][2 * row, axis, 1] = parts["box"][2 * row + 1, axis, 0] = cut
    return parts
