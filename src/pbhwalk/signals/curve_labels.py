"""What the header of a detector's curve says that a column holds."""

import re

from pbhwalk.signals.options import CurveQuantity
from pbhwalk.tables import labels

YEAR = 365.25 * 86400
"""In seconds."""
_PREFIXES = {
    "(?i:n|nano)": ("nHz", 1e-9),
    "(?i:u|µ|μ|mu|micro)": ("muHz", 1e-6),
    "m|(?i:milli)": ("mHz", 1e-3),
    "(?i:k|kilo)": ("kHz", 1e3),
    "M": ("MHz", 1e6),
    "(?i:g)": ("GHz", 1e9),
}
_PER_YEAR = re.compile(r"(?i)(/|per) ?y(ea)?r|y(ea)?r\^?\(?-1")
_FREQUENCY = re.compile(
    r"(gw )?(f|nu|ν|freq(s|uency|uencies)?)"
    r"( ?(f|gw|obs|today|in|of|the|per|[nmuµkgs]|mu|y(ea)?r|\w*h(ert)?z))*"
)
_LOGARITHM = re.compile(r"(?i)^(log|ln|lg)[_\s]*(10)?(?!arithm)")
_LITTLE_H = r"h[_ ]?(0|100)?\s*(\^|\*\*)?\s*\(?[2²]|h_?sq"
_OMEGA = r"omega|ω|(?<![a-z])om?[_ ]?gw"
_CHARACTERISTIC = r"(?<![a-z])h[_ ]?(c|n|char|eff)(?![a-z])|char\w*[ ._]*strain|sqrt\(? ?f"
_ASD = r"(?<![a-z])asd|amplitude[ _]spectral|sqrt|√|r(oo)?t ?hz|(hz|s[_ ]?[hn])\^?\(?-?(1/2|0?\.5)"
_PSD = r"(?<![a-z])(psd|s[_ ]?(h|n|eff)(?![a-z]))|spectral[ _]density|[12²] ?/ ?hz|hz\^?\(?-1"
_STRAIN = r"(?<![a-z])strain"


def _has(pattern: str, label: str) -> bool:
    return bool(re.search(pattern, labels.plain(label).lower()))


def logarithm_base(label: str) -> str | None:
    """Which logarithm the label announces: "ln", "log" for base 10, or None."""
    found = _LOGARITHM.match(labels.plain(label))
    return found and ("ln" if found[1].lower() == "ln" else "log")


def is_frequency(label: str) -> bool:
    """Whether the label names a frequency, with or without a logarithm and a unit."""
    words = re.findall(r"[^\W\d_]+", _LOGARITHM.sub("", labels.plain(label)).lower())
    return bool(_FREQUENCY.fullmatch(" ".join(words).removeprefix("of ")))


def frequency_unit(label: str) -> tuple[str, float]:
    """The unit of frequency that the label names, and its value in Hz."""
    for prefix, unit in _PREFIXES.items():
        if re.search(rf"(?<![A-Za-z])({prefix}) ?(?i:hz|hertz)", labels.plain(label)):
            return unit
    return ("1/yr", 1 / YEAR) if _PER_YEAR.search(labels.plain(label)) else ("Hz", 1.0)


def quantity(label: str) -> CurveQuantity | None:
    """The measure of the waves that the label names, if it names one and is not a sentence."""
    words = label.split()
    if not words or is_frequency(label) or re.match(r"(?i)[\[(]|in\s|\w?hz\b", label):
        return None
    if any(labels.is_connective(word) and word not in ("in", "of", "per", "the") for word in words):
        return None
    if _has(_OMEGA, label):
        if _has(f"{_CHARACTERISTIC}|{_STRAIN}", label):
            return None
        return "omega_h2" if _has(_LITTLE_H, label) else "omega"
    if _has(rf"(^|\s)({_LITTLE_H})", label):  # half of "h^2 Omega"
        return None
    forms: list[tuple[str, CurveQuantity]]
    forms = [(_CHARACTERISTIC, "strain"), (_ASD, "asd"), (_PSD, "psd"), (_STRAIN, "strain")]
    return next((name for pattern, name in forms if _has(pattern, label)), None)


def is_loose(label: str) -> bool:
    """Whether the label is a bare "Omega" or "strain", which authors use for several quantities."""
    named = quantity(label)
    return named == "omega" or (named == "strain" and not _has(_CHARACTERISTIC, label))


def speaks_of_strain(text: str) -> bool:
    """Whether prose mentions a strain or its spectral density."""
    return _has(rf"{_STRAIN}|\b([ap]sd|h_c|s_[hn])\b|spectral density", text)


def speaks_of_omega_h2(text: str) -> bool:
    """Whether prose mentions h²Ω."""
    return _has(_OMEGA, text) and _has(_LITTLE_H, text)
