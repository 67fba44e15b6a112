"""Keep a refusal to one short line, whatever users' text it quotes."""

LONGEST_LINE = 900
"""The most characters in a refusal: a few lines of a terminal, with room for paths and warnings."""


def one_line(*parts: str) -> str:
    """The parts as one short line. If they quote a huge input, each keeps its start and its end."""
    parts = tuple(" ".join(part.splitlines()) for part in parts if part)
    if sum(map(len, parts)) <= LONGEST_LINE:
        return "".join(parts)
    return "".join(_cut(part, LONGEST_LINE // len(parts)) for part in parts)


def _cut(text: str, length: int) -> str:
    if len(text) <= length:
        return text
    kept = (length - 40) // 2  # which leaves room for the note
    return f"{text[:kept]} [{len(text) - 2 * kept:,} characters left out] {text[-kept:]}"


def error_line(error: Exception) -> str:
    """What a run ends with, for a refusal or for the system's own error."""
    return f"error: {one_line(str(error))}"
