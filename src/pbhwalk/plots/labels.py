"""Numbers, settings and users' names, as a paper prints them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from pathlib import PurePath
from typing import Any, NamedTuple

from pbhwalk.plots.style import WINDOW_LABELS, literal

F_PBH = r"$\,f_\mathrm{PBH}$"
"""With a thin space, as the italic f would swallow the one before it."""
_LONGEST = 32
"""Characters of a user's name."""
_PER_MPC = r"$\mathrm{Mpc}^{-1}$"


class Term(NamedTuple):
    """What a setting or a result is called."""

    symbol: str
    unit: str = ""
    word: str = ""
    """Goes before the symbol on an axis, if that alone could be misread."""

    @property
    def label(self) -> str:
        """For an axis."""
        return f"{self.word} {self.symbol}".strip() + (f" [{self.unit}]" if self.unit else "")

    def stating(self, value: str) -> str:
        return f"{self.symbol} = {value} {self.unit}".strip()


_SETTINGS = {
    "spectrum.amplitude": Term("$A$", word="amplitude"),
    "spectrum.k_star": Term(r"$k_\star$", _PER_MPC),
    "spectrum.k_min": Term(r"$k_\mathrm{min}$", _PER_MPC),
    "spectrum.k_max": Term(r"$k_\mathrm{max}$", _PER_MPC),
    "spectrum.k_unit": Term("unit of $k$"),
    "spectrum.width": Term("$w$", word="width"),
    "spectrum.alpha": Term(r"$\alpha$", word="tilt"),
    "spectrum.n_rise": Term(r"$n_\mathrm{rise}$"),
    "spectrum.n_fall": Term(r"$n_\mathrm{fall}$"),
    "spectrum.smoothness": Term("$s$", word="smoothness"),
    "spectrum.function": Term("spectrum"),
    "binaries.log10_amplitude": Term(r"$\log_{10}A_\mathrm{b}$"),
    "binaries.gamma": Term(r"$\gamma_\mathrm{b}$"),
    "signals.gaussian_only": Term("Gaussian waves only"),
    "spectrum.shape": Term("spectrum"),
    "spectrum.path": Term("spectrum"),
    "transfer": Term("transfer function"),
    "threshold": Term(r"$\delta_c$", word="threshold"),
    "threshold.path": Term("threshold"),
    "collapse.nonlinear": Term("nonlinear compaction"),
    "collapse.qcd": Term("QCD dip"),
    "collapse.critical": Term("critical collapse"),
    "collapse.critical.K": Term("$K$", word="critical collapse"),
    "collapse.critical.exponent": Term(r"$\gamma_\mathrm{crit}$", word="critical exponent"),
    "compare.critical_collapse.K": Term("$K$", word="the estimates'"),
    "compare.critical_collapse.exponent": Term(r"$\gamma_\mathrm{crit}$", word="the estimates'"),
    "non_gaussianity": Term("non-Gaussianity"),
    "non_gaussianity.form": Term("non-Gaussianity"),
    "non_gaussianity.f_nl": Term(r"$f_\mathrm{NL}$"),
    "non_gaussianity.mu": Term(r"$\mu_\star$", word="non-Gaussianity"),
    "non_gaussianity.r_dec": Term(r"$r_\mathrm{dec}$"),
    "mass.gamma": Term(r"$\gamma$", word="mass fraction"),
    "mass.g_star": Term(r"$g_\star$"),
    "mass.omega_r_h2": Term(r"$\Omega_\mathrm{r}h^2$"),
    "mass.omega_dm_h2": Term(r"$\Omega_\mathrm{dm}h^2$"),
    "target_f_pbh": Term(r"$f_\mathrm{PBH}$", word="target"),
    "solver.tolerance": Term(r"$\epsilon$", word="tolerance"),
    "solver.tau_min": Term(r"$\tau_\mathrm{min}$", _PER_MPC),
    "solver.tau_max": Term(r"$\tau_\mathrm{max}$", _PER_MPC),
    "ensemble.walks": Term("$N$", word="walks"),
    "ensemble.step": Term(r"$\Delta\tau$", _PER_MPC, "step"),
    "ensemble.tau_max": Term(r"$\tau_\mathrm{max}$", _PER_MPC),
}
_BUMP_WIDTH = Term(r"$\Delta$", _PER_MPC, "width")
_CHOICES = {
    "shape": "from the shape",
    "standard_model": "Standard Model",
    "gaussian_bump": "Gaussian bump",
    "broken_power_law": "broken power law",
}
_SYMBOLS = {
    **{letter: f"${letter}$" for letter in "MCkh"},
    "M_H": "$M_H$",
    "Msun": r"$M_\odot$",
    "gamma": r"$\gamma$",
    "delta": r"$\delta$",
    "delta_c": r"$\delta_c$",
    "g*": r"$g_\star$",
    "Omega_r": r"$\Omega_\mathrm{r}$",
    "Omega_dm": r"$\Omega_\mathrm{dm}$",
    "f_PBH": F_PBH,
}
_USERS_OWN = "spectrum.parameters."
_FORM = "non_gaussianity"
_KINDS = {"shape", "form", "path"}
"""The keys of a block whose values speak for themselves."""


def number(value: float, digits: int = 4) -> str:
    """0.25, or 3×10⁶ in mathematics where plain digits would be hard to count."""
    rounded = float(f"{value:.{digits}g}")
    if not rounded or 1e-3 < abs(rounded) < 1e4:
        return f"{rounded:.15g}".replace("-", "−")
    mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
    factor = {1.0: "", -1.0: "-"}.get(float(mantissa), rf"{float(mantissa):.15g}{{\times}}")
    return f"${factor}10^{{{int(exponent)}}}$"


def typeset(line: str) -> str:
    """One of our own lines for a terminal, with its symbols and powers set as mathematics."""
    line = re.sub(r"\^([\d.]*\d)", r"$^{\1}$", line.replace("`", "").replace(" - ", " − "))
    line = re.sub(r"\b[\d.]+e[-+]?\d+", lambda found: number(float(found[0])), line)
    line = re.sub(r"(?<![\w.])(\w+\*?)(?!\w)", lambda word: _SYMBOLS.get(word[0], word[0]), line)
    return line.replace("$$", "")


def digits_apart(values: Iterable[float], least: int = 3) -> int:
    """The fewest significant digits that print different ``values`` differently."""
    distinct = set(values)
    enough = (n for n in range(least, 15) if len({f"{v:.{n}g}" for v in distinct}) == len(distinct))
    return next(enough, 15)


def printed_length(label: str) -> float:
    """Roughly how many characters wide ``label`` is once its mathematics is set."""
    plain = re.sub(r"\\mathrm|(?<!\\)\$|[{}^_]", "", label)
    return len(re.sub(r"\\[A-Za-z]+|\\.", "x", plain))


def setting(key: str, shape: object = None) -> Term:
    """The term for a dotted key, in a model whose spectrum has that ``shape``."""
    if key == "spectrum.width" and shape == "gaussian_bump":
        return _BUMP_WIDTH
    if key.startswith(_USERS_OWN):  # whose `width` or `alpha` need not be ours, but `k_star` is
        name = key.removeprefix(_USERS_OWN)
        return _SETTINGS["spectrum.k_star"] if name == "k_star" else Term(literal(name))
    return _SETTINGS.get(key) or Term(literal(re.sub(r"[._]+", " ", key).strip()))


def _shared(lists: Sequence[Sequence[str]]) -> int:
    """How many items all of them start with."""
    alike = takewhile(lambda items: len(set(items)) == 1, zip(*lists, strict=False))
    return sum(1 for _ in alike)


def shortened(names: Sequence[str]) -> list[str]:
    """Users' names as literal text. Long ones lose what they all share, and then their middles."""
    if len(set(names)) > 1 and max(map(len, names)) > _LONGEST:
        # Whole words only, so that run_105 and run_110 do not become 05 and 10.
        words = [re.findall(r"[^\W_]+(?:\.\d+)?|.", name, flags=re.DOTALL) for name in names]
        spare = min(map(len, words)) - 1
        head = min(_shared(words), spare)
        tail = min(_shared([word[::-1] for word in words]), spare - head)
        head = max(head - 2, 0)  # the word before, and its separator, say what a number counts
        names = [
            "…" * (head > 0) + "".join(word[head : len(word) - tail]) + "…" * (tail > 0)
            for word in words
        ]
    half = _LONGEST // 2
    return [literal(n if len(n) <= _LONGEST else f"{n[:half]}…{n[1 - half :]}") for n in names]


def _files(paths: Sequence[str]) -> list[str]:
    """The stems or, if those repeat, as much of the paths' ends as tells them apart."""
    parts = [PurePath(path).parts for path in paths]
    choices = [[PurePath(path).stem for path in paths]]
    choices += [["/".join(p[-n:]) for p in parts] for n in range(1, max(map(len, parts)) + 1)]
    return shortened(next((c for c in choices if len(set(c)) == len(set(paths))), paths))


def _leaves(key: str, value: Any) -> dict[str, Any]:
    """A setting by its dotted keys. A list, such as `bounds`, is a leaf."""
    if not isinstance(value, Mapping):
        return {} if value is None else {key: value}
    blocks = (_leaves(f"{key}.{name}".lstrip("."), item) for name, item in value.items())
    return {name: leaf for block in blocks for name, leaf in block.items()}


def _paths(key: str, value: Any) -> list[str]:
    """The files that a leaf names."""
    if isinstance(value, list):
        return [str(item.get("path") if isinstance(item, Mapping) else item) for item in value]
    return [value] if isinstance(value, str) and key.endswith(("path", "bounds", "limits")) else []


def _leaf_names(key: str, values: Sequence[Any]) -> list[str]:
    paths = sorted({path for value in values for path in _paths(key, value)})
    files = dict(zip(paths, _files(paths), strict=True)) if paths else {}
    texts = sorted({value for value in values if isinstance(value, str)})
    words = dict(zip(texts, shortened(texts), strict=True))
    words |= _CHOICES | (WINDOW_LABELS if key == "window" else {})
    digits = digits_apart(value for value in values if isinstance(value, int | float))

    def name(value: Any) -> str:
        if own := [files[path] for path in _paths(key, value)]:
            return ", ".join(own) if len(own) < 3 else f"{own[0]} and {len(own) - 1} more"
        if isinstance(value, bool):
            return "on" if value else "off"
        if isinstance(value, int | float):
            return number(value, digits)
        return words[value] if isinstance(value, str) else "none"

    return [name(value) for value in values]


def told_apart(key: str, values: Sequence[Any], shape: object = None) -> list[str]:
    """A brief name for each value of the setting ``key``, or of several settings if it is empty.

    A whole block is named by its kind and by the keys in which those of its kind differ. A form
    of non-Gaussianity always gives its parameters, and the lack of one is called Gaussian.
    """
    blocks = [_leaves(key, value) for value in values]
    kinds = [[v for k, v in b.items() if k.endswith((".shape", ".form"))] for b in blocks]
    parts: list[list[str]] = [[] for _ in blocks]
    keys = dict.fromkeys(leaf for block in blocks for leaf in block)
    for leaf in sorted(keys, key=lambda leaf: leaf.rpartition(".")[2] not in _KINDS):
        own = [block.get(leaf) for block in blocks]
        is_kind = leaf.rpartition(".")[2] in _KINDS
        outer = leaf.partition(".")[0]
        kin = [block.get(f"{outer}.shape") or block.get(f"{outer}.form") for block in blocks]
        for index, name in enumerate(_leaf_names(leaf, own)):
            value = own[index]
            peers = (v for v, k in zip(own, kin, strict=True) if is_kind or k == kin[index])
            is_telling = leaf == key or (leaf.startswith(_FORM) and not is_kind)
            if value is None or (not is_telling and all(peer == value for peer in peers)):
                continue
            term = setting(leaf, blocks[index].get("spectrum.shape", shape))
            if leaf == key or is_kind or leaf == "window":
                parts[index] += [] if (leaf, value) == ("spectrum.shape", "table") else [name]
            elif isinstance(value, int | float) and not isinstance(value, bool):
                parts[index].append(term.stating(name))
            else:
                parts[index].append(f"{term.symbol} {name}")
    has_form = [any(leaf.startswith(_FORM) for leaf in block) for block in blocks]
    for part, own_form in zip(parts, has_form, strict=True):
        part += ["Gaussian"] * (any(has_form) and not own_form)
    names = [
        ", ".join(part) or (", ".join(_leaf_names("", kind)) or ("default" if block else "none"))
        for part, kind, block in zip(parts, kinds, blocks, strict=True)
    ]
    return numbered_if_alike(names)


def numbered_if_alike(names: Sequence[str]) -> list[str]:
    counts = Counter(names)
    return [f"{n} ({i + 1})" if counts[n] > 1 else n for i, n in enumerate(names)]
