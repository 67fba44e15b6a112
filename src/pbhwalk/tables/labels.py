"""What a column's label says: which quantity, and whether it is a logarithm.

A label is made of symbols (``P_zeta``), a few known words (``PBH mass``) and a unit. Anything
else is prose, and names no quantity.
"""

import re
from typing import Literal

Quantity = Literal["k", "power", "mass", "fraction", "threshold", "other"]

_QUANTITIES: dict[Quantity, str] = {
    # In order of precedence: a "mass fraction" is a fraction, and "power per k" is a power.
    "fraction": r"f([^a-z].*|pbh.*|max|dm|lim|rac)?|(pbh_?)?fractions?([^a-z].*)?",
    "threshold": r"threshold.*|(delta|δ|c)_?(c|cr|crit|th|thr)\b.*",
    "power": r"(cal|curly)?p([^a-z].*|[krsz]([^a-z].*)?|zeta.*|array|val.*|scalar|curv.*)?"
    r"|power(spectrum|[^a-z].*)?|scalar([^a-z].*)?|spectrum|(delta|δ)\S*[2²].*",
    "mass": r"m([_/(\[].*|p?bh.*|h|sun|k?g)?|(pbh_?)?mass(es)?([^a-z].*)?",
    "k": r"k([^a-z\d].*|[sh]|arr(ay)?|val.*|modes?|grid|h?mpc.*)?|wave_?numbers?([^a-z].*)?",
    "other": r"[ntxzr](_.*)?|ne|n?_?e[-_]?fold.*|freq(uency)?([^a-z].*)?|time|tau|eta|kappa"
    r"|beta.*|β.*|omega.*",
}
_LOOK_ALIKE = re.compile(
    r"tensor|err|sigma|uncert|^p_?[th]\b|^k_?(star|peak|piv|min|max|\*)", re.IGNORECASE
)
"""Labels that begin like a wanted quantity, and are another."""
_WORDS = re.compile(
    r"pbhs?|bh|black|hole|dm|dark|matter|upper|max(imum)?|allowed|limits?|bounds?|constraints?"
    r"|abundance|curvature|primordial|dimensionless|comoving|linear|tensor|zeta|amplitude|values?"
    r"|horizon|err(or)?|sigma|index|step|delta|perturbations?|of|on|the",
    re.IGNORECASE,
)
_CONNECTIVES = re.compile(
    r"an?|and|or|the|of|in|on|at|to|by|as|is|are|it|my|we|our|no|not|for|from|with|then|over|per"
    r"|vs\.?|versus|against|before|after|times|see|[-&+=]+>?",
    re.IGNORECASE,
)
_MASS_UNITS = {
    "Msun": r"sun|sol|odot|☉|⊙|muns?\b",  # "Muns" is PBHbounds' own spelling
    "kg": r"(\b|_)(kg|kilograms?)\b",
    "g": r"(\b|_)(g|gr|grams?|grammes?)\b",
    "another unit": r"earth|oplus|⊕|jup|m_?pl|planck|ev\b|\de\+?\d|10\^",
}
_LOG = re.compile(r"(log|ln|lg)[_\s]*(10)?[_\s(\[]*", re.IGNORECASE)
_UNIT = re.compile(r"\s*\[.*|\s+(\(|/|in\s).*")


def plain(label: str) -> str:
    """The label without TeX's markup or a column's number."""
    label = re.sub(r"^(\d+\s*[:.)]|\(\d+\))\s*", "", label.strip())
    label = re.sub(r"\\(math[a-z]+|text|rm|cal)\b\s*|[$\\{}]", "", label)
    return re.sub(r"(?i)wave[ -]number", "wavenumber", label).replace("𝒫", "P")


def _words(label: str) -> list[str]:
    label = plain(label)
    if log := _LOG.match(label):
        label = label[log.end() :].rstrip(")]") or label
    return _UNIT.sub("", label).split()


def _named(word: str) -> Quantity | None:
    return next((key for key, form in _QUANTITIES.items() if re.fullmatch(form, word, re.I)), None)


def _is_symbol(word: str) -> bool:
    """A letter or two, or a word with the marks of a formula; no number, address or citation."""
    if is_connective(word) or re.search(r"^[\W\d_]*$|[:.=@]", word):
        return False
    return len(word) <= 2 or bool(re.search(r"[_/(^²]|^[a-z][A-Z]|^(?i:pz|fpbh|mpbh|karr)", word))


def is_connective(word: str) -> bool:
    """Whether only a sentence would have this word."""
    return word != "A" and bool(_CONNECTIVES.fullmatch(word))


def is_label(text: str) -> bool:
    """Whether ``text`` holds nothing but symbols, known words and a unit."""
    words = _words(text)
    symbols = sum(map(_is_symbol, words))
    known = all(_is_symbol(word) or _named(word) or _WORDS.fullmatch(word) for word in words)
    return bool(words) and known and symbols <= 2


def has_symbol(label: str) -> bool:
    """Whether the label has a symbol, a unit or a logarithm, which a title's words do not."""
    return any(map(_is_symbol, _words(label))) or "[" in label or logarithm(label) is not None


def quantity(label: str) -> Quantity | None:
    """What the label names, if it is a label at all."""
    words = _words(label)
    if not is_label(label) or any(map(_LOOK_ALIKE.search, words)):
        return None
    named = set(map(_named, words))
    return next((key for key in _QUANTITIES if key in named), None)


def logarithm(label: str) -> Literal["ln", "log"] | None:
    """Which logarithm the label announces."""
    log = _LOG.match(plain(label))
    if not log or (log.group().isalpha() and not is_label(label)):  # as in "logbook"
        return None
    return "ln" if log[1].lower() == "ln" else "log"


def mass_unit(label: str) -> str | None:
    """The unit of mass that the label names, if any: Msun, kg, g or "another unit"."""
    name = plain(label)
    found = [unit for unit, form in _MASS_UNITS.items() if re.search(form, name, re.IGNORECASE)]
    return found[-1] if found else None
