"""What the header of a detector's curve says that a column holds."""

import re

from pbhwalk.signals.options import CurveQuantity
from pbhwalk.tables import labels

YEAR = 365.25 * 86400
"""In seconds."""
_PER_YEAR = r"(?i:((1|cycles)? ?/|per|inv\w*) ?y(ea)?r|y(ea)?rs? ?(\^|\*\*)?\(?(-1|⁻¹))"
_HZ = r"(?i:h(ert)?z)"
_UNITS = {
    rf"(?i:n|nano) ?{_HZ}": ("nHz", 1e-9),
    rf"(?i:u|µ|μ|mu|micro) ?{_HZ}": ("muHz", 1e-6),
    rf"(m|(?i:milli)) ?{_HZ}": ("mHz", 1e-3),
    _HZ: ("Hz", 1.0),
    rf"(?i:k|kilo) ?{_HZ}": ("kHz", 1e3),
    rf"(M|(?i:mega)) ?{_HZ}": ("MHz", 1e6),
    rf"(?i:g|giga) ?{_HZ}": ("GHz", 1e9),
    _PER_YEAR: ("1/yr", 1 / YEAR),
}
"""How each unit is written, its name, and its value in Hz."""
_OTHER_UNIT = re.compile(
    r"(?i)(?<![a-z])([a-z]+h(ert)?z|rad|angular|pif?|π|days?|months?|y(ea)?rs?)(?![a-z])|\de-?\d|10\^"
    r"|\[(?!(1/s|s\^?\(?-1\)?)\])[^\]]*[a-z][^\]]*\]"
)
"""A unit, or a factor before one, that is not converted; or any word but 1/s in square brackets."""
_FREQUENCY_WORD = re.compile(r"(?i)(?<![a-z])f(req(uency|s)?)?")
_FREQUENCY = re.compile(
    r"(gw |(pi|π) ?)?(f|nu|ν|freq(s|uency|uencies)?)"
    r"( ?(f|gw|obs|today|in|of|the|per|[nmuµkgs]|mu|y(ea)?r|\w*h(ert)?z))*"
)
_LOGARITHM = re.compile(r"(?i)^(log|ln|lg)[_\s]*(10)?(?!arithm)")
_JOINT = re.compile(r"[\s_]+|(?<=[^\W\d_])[-.*·](?=[^\W\d_])")
"""Whatever joins two words. Every pattern here sees a joint as one space."""
_LONE_H = r"(?<![a-z1/])(omega|gw|omegagw)?h"
"""An h that ends no word, such as "with"."""
_LITTLE_H = (
    r"(?<!/)(?<!h1)h(0|100)?((\^|\*\*)\(?)?(2|²|sq)"  # but H1H2 is a pair of detectors
    rf"|{_LONE_H} ?(0|100)?\)? ?((\^|\*\*|\.)? ?\(?[2²]|sq|h(?![a-z]))"
)
_WITHOUT_H = r"(?<![a-z])(without|w/o|not?|excluding) ?h ?(\^|\*\*)?(2|²|sq)"
_OTHER_H = rf"({_LONE_H}|/h)(?![a-z1]| l| ?0? ?=)|hubble"
"""Any other h, but for the detectors H1 and H-L, and a value as in h = 0.67."""
_FALSE_H2 = (
    r"(divided by|over) h|h2[a-z]\d"
    r"|(?<![a-z])(?!(omega|om?)?(gw)?(pls|pli|pi)?h2)[a-z]+h2"
)
"""An h² that may be no factor: a divisor, the detector in H2L1, or the end of Omega_th2."""
_OMEGA = r"omega|ω|(?<![a-z])om? ?gw"
_CHARACTERISTIC = r"(?<![a-z])h ?(c|n|char|eff)(?![a-z])|char\w*[ .]*strain|sqrt\(? ?f"
_PER_ROOT_HZ = r"(sqrt|√|r(oo)?t) ?\(?hz|hz\^?\(?-?(1/2|0?\.5)"
_ASD = r"(?<![a-z])asd|amplitude spectral|sqrt|√|s ?[hn]\^?\(?(1/2|0?\.5)"
_PSD = r"(?<![a-z])(psd|s ?(h|n|eff)(?![a-z]))|spectral density|[12²] ?/ ?hz|hz\^?\(?-1"
_STRAIN = r"(?<![a-z])strain"


def _spaced(label: str) -> str:
    return _JOINT.sub(" ", labels.plain(label))


def _has(pattern: str, label: str) -> bool:
    return bool(re.search(pattern, _spaced(label).lower()))


def logarithm_base(label: str) -> str | None:
    """Which logarithm the label announces: "ln", "log" for base 10, or None."""
    found = _LOGARITHM.match(labels.plain(label))
    return found and ("ln" if found[1].lower() == "ln" else "log")


def is_frequency(label: str) -> bool:
    """Whether the label names a frequency, with or without a logarithm and a unit."""
    name = re.sub(r"(?<=\w) ?\[[^\]]*\]$", "", _LOGARITHM.sub("", labels.plain(label)))
    words = re.findall(r"[^\W\d_]+", name.lower())
    return bool(_FREQUENCY.fullmatch(" ".join(words).removeprefix("of ")))


def _split_at_unit(label: str) -> tuple[str, tuple[str, float]]:
    """The first unit of frequency in the label, by default Hz, after the text that precedes it."""
    text = _FREQUENCY_WORD.sub(" ", _spaced(label))  # which may be joined to it, as in freqmHz
    matches = ((re.search(rf"(?<![A-Za-z]){form}", text), unit) for form, unit in _UNITS.items())
    found = [(match.start(), unit) for match, unit in matches if match]
    start, unit = min(found, default=(len(text), ("Hz", 1.0)))
    return text[:start], unit


def frequency_unit(label: str) -> tuple[str, float]:
    """The unit of frequency that the label names, and its value in Hz."""
    return _split_at_unit(label)[1]


def doubt_about_unit(label: str) -> str | None:
    """Why `frequency_unit` may be wrong for this label, and what to do."""
    before, (unit, _) = _split_at_unit(label)
    if _OTHER_UNIT.search(before):
        return "its name has another unit; convert the column to Hz"
    if unit == "MHz" and not re.search(r"MHz|(?i:mega)", labels.plain(label)):
        return "it may be in mHz; write mHz or MHz"
    if unit != "Hz" and re.search(r"(?i)_[a-z]_hz", label):
        return f"the letter may be a subscript; write {unit} or Hz"
    return None


def quantity(label: str) -> CurveQuantity | None:
    """The measure of the waves that the label names, if it names one and is not a sentence."""
    words = re.sub(r"\(.*?\)|\[.*?\]", "", label).split()  # a remark in brackets makes no sentence
    if not words or is_frequency(label) or re.match(r"(?i)[\[(]|in\s|\w?hz\b", label):
        return None
    if any(labels.is_connective(word) and word not in ("in", "of", "per", "the") for word in words):
        return None
    if _has(_OMEGA, label):
        if _has(f"{_CHARACTERISTIC}|{_STRAIN}", label):
            return None
        return "omega_h2" if speaks_of_omega_h2(label) else "omega"
    if _has(rf"(^| )({_LITTLE_H})[a-z]*$", label.replace("_", "")):  # half of "h^2 Omega"
        return None
    forms: list[tuple[str, CurveQuantity]] = [
        (_PER_ROOT_HZ, "asd"),  # a unit outranks a symbol
        (_CHARACTERISTIC, "strain"),
        (_ASD, "asd"),
        (_PSD, "psd"),
        (_STRAIN, "strain"),
    ]
    return next((name for pattern, name in forms if _has(pattern, label)), None)


def is_loose(label: str) -> bool:
    """Whether the label is a bare "Omega" or "strain", which authors use for several quantities."""
    named = quantity(label)
    return named == "omega" or (named == "strain" and not _has(_CHARACTERISTIC, label))


def is_unclear_about_h(label: str) -> bool:
    """Whether the label speaks of Ω, but is unclear about h², as `Omega h70^2` is."""
    if quantity(label) == "omega":
        return _has(_OTHER_H, label) and not _has(_WITHOUT_H, label)
    if quantity(label) not in (None, "omega_h2") or not _has(_OMEGA, label):
        return False
    return _has(_FALSE_H2, label) or not _has(_LITTLE_H, label)


def speaks_of_strain(text: str) -> bool:
    """Whether prose mentions a strain or its spectral density."""
    return _has(rf"{_STRAIN}|\b([ap]sd|h c|s [hn])\b|spectral density", text)


def speaks_of_omega_h2(text: str) -> bool:
    """Whether prose mentions h²Ω."""
    return _has(_OMEGA, text) and _has(_LITTLE_H, text) and not _has(_WITHOUT_H, text)
