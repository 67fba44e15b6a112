"""Read a user's text file, whatever its encoding and line ends."""

import codecs
from pathlib import Path

from pbhwalk._terminal import one_line
from pbhwalk.errors import PbhwalkError

MAX_BYTES = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = {"\r\n": "\n", "\r": "\n", "\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "}
_PLAIN |= dict.fromkeys("\ufeff\u200b\x1a", "")


class WrongKindError(PbhwalkError):
    """A file that is not the kind asked for at all, as opposed to one that is faulty."""

    def __init__(self, path: Path, cause: str, fix: str) -> None:
        super().__init__(path, cause, fix)
        self.cause = cause

    def __str__(self) -> str:
        return one_line("{}: {}; {}".format(*self.args))


def check_file(path: Path) -> None:
    """Refuse what is missing, not a regular file, or too large, without reading it."""
    if path.is_dir():
        raise PbhwalkError(f"{path}: is a folder; name the file in it")
    if not path.is_file():
        cause = "is not a regular file" if path.exists() else "no such file"
        raise PbhwalkError(f"{path}: {cause}; check the path")
    if path.stat().st_size > MAX_BYTES:
        raise PbhwalkError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB; thin it out")


def read_bytes(path: Path, size: int = -1) -> bytes:
    check_file(path)
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise PbhwalkError(f"{path}: {error.strerror}; check its permissions") from None


def read_text(path: Path) -> str:
    """The file's text, with plain line ends, spaces and minus signs."""
    try:
        text = _decode(read_bytes(path))
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise WrongKindError(path, "not a text file", "unpack it, or export it as plain text")
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    if head.count(0) > len(head) / 3:
        return data.decode("utf-16-be" if head[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # a legacy code page; digits are the same in all of them
        return data.decode("cp1252", errors="replace")
