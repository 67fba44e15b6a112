"""One look for every figure, and files whose bytes repeat."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from pbhwalk import store

STYLE = Path(__file__).with_name("paper.mplstyle")
WINDOW_LABELS = {
    "sharp_k": "sharp-$k$",
    "gaussian": "Gaussian",
    "gaussian_quarter": r"Gaussian, $e^{-z^2/4}$",
    "top_hat": "top-hat",
    "top_hat_cut": "cut top-hat",
}
ESTIMATE_LABELS = {
    "carr": "Carr",
    "press_schechter": "Press–Schechter (× 2)",
    "peaks": "peaks theory",
}
TAU, MASS = r"$\tilde\tau$", r"$M\ [M_\odot]$"
_NOTEBOOK_DPI = 110
_TIMELESS: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "png": {}}


@contextmanager
def styled() -> Iterator[None]:
    """The paper's style, whatever the user's own settings, which are back afterwards."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names, in any script
        yield


class StyledFigure(Figure):
    """A figure that keeps the style wherever it goes.

    Matplotlib chooses fonts and makes ticks only as it draws, from the settings of that moment.
    """

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        with styled():
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """For a notebook, which knows no figures until pyplot is loaded."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_NOTEBOOK_DPI)
        return image.getvalue()


def page(columns: int = 2, rows: int = 1) -> StyledFigure:
    """An empty figure as wide as a journal's page. Make it, and draw on it, within `styled`."""
    size = (5.0, 3.5) if columns * rows == 1 else (max(7.0, 3.1 * columns), 2.9 * rows)
    return StyledFigure(figsize=size, layout="constrained")


def write_figure(canvas: Figure, paths: Iterable[str | Path]) -> None:
    """Save ``canvas`` to each path, whole and with no date in it."""
    for path in map(Path, paths):
        with store.writing(path) as partial:
            canvas.savefig(partial, format=path.suffix[1:], metadata=_TIMELESS[path.suffix[1:]])
        with styled():  # no engine at all: even an idle one costs each format a trial drawing
            canvas.set_layout_engine(None)


@contextmanager
def figure(
    paths: Iterable[str | Path], columns: int = 2, rows: int = 1, **options: Any
) -> Iterator[Any]:
    """Yield the axes of a `page`, then save it to each path."""
    with styled():
        canvas = page(columns, rows)
        yield canvas.subplots(rows, columns, **options)
        write_figure(canvas, paths)


def literal(text: object) -> str:
    """Users' text for a label: never read as mathematics, nor hidden from a legend."""
    return str(text).replace("$", r"\$").replace("\n", " ").replace("_", " ", str(text)[:1] == "_")


def estimate_label(name: str) -> str | None:
    """For an estimate such as ``carr_critical``; None for any other name."""
    label = ESTIMATE_LABELS.get(name.removesuffix("_critical"))
    return label and label + ", critical" * name.endswith("_critical")


def log_axis(axes: Any, x: Any, curves: Iterable[Any], decades: float, headroom: float = 5) -> None:
    """Log–log axes on the top ``decades`` of the curves, or a note if they are all zero."""
    top = [max(values) for values in zip(*curves, strict=True)]
    peak = max(top)
    axes.set_xscale("log")
    if not peak > 1e-290:
        axes.set(yticks=[], ylim=(1, 2))
        axes.text(0.5, 0.5, "zero to float64", ha="center", transform=axes.transAxes)
        return
    floor = max(peak / 10**decades, min(min(top), peak / 10))
    shown = [at for at, value in zip(x, top, strict=True) if value >= floor]
    axes.set(yscale="log", ylim=(floor, peak * headroom), xlim=(min(shown) / 2, max(shown) * 2))
    axes.xaxis.set_minor_formatter("")
    if max(shown) < 5 * min(shown):
        axes.set_xlim(min(shown) / 4, max(shown) * 4)
