"""Carry a user's edits of a file into its next version.

The version that both started from is known only by a hash of each line. That is enough to find
what each side changed, and spares every folder a second copy of the workflow.
"""

import zlib
from difflib import SequenceMatcher

Change = tuple[int, int, tuple[bytes, ...]]
"""The lines from ``start`` to ``stop`` of the common version, and what replaces them."""


def line_hashes(text: bytes) -> list[str]:
    return [f"{zlib.crc32(line):08x}" for line in text.splitlines()]


def _compare(base: list[str], text: bytes) -> tuple[set[Change], dict[int, bytes]]:
    """How ``text`` departs from ``base``, and the lines of ``base`` that it still holds."""
    lines = text.splitlines()
    changes: set[Change] = set()
    kept: dict[int, bytes] = {}
    matcher = SequenceMatcher(None, base, line_hashes(text), autojunk=False)
    for kind, start, stop, first, last in matcher.get_opcodes():
        if kind == "equal":
            kept |= dict(enumerate(lines[first:last], start))
        else:
            changes.add((start, stop, tuple(lines[first:last])))
    return changes, kept


def merge(base: list[str], edited: bytes, new: bytes) -> bytes | None:
    """``new`` with the changes of ``edited``, or None if both changed the same place."""
    (edits, kept), (updates, also_kept) = _compare(base, edited), _compare(base, new)
    kept |= also_kept
    # What the user appended, such as a rule, stays last, whatever the update does to the ending.
    appended = {edit for edit in edits - updates if base and edit[0] == len(base)}
    lines: list[bytes] = []
    done = None
    for start, stop, replacement in sorted((edits - appended) | updates):
        if done is not None and start <= done:
            return None
        lines += [*(kept[number] for number in range(done or 0, start)), *replacement]
        done = stop
    lines += [kept[number] for number in range(done or 0, len(base))]
    lines += [line for _, _, added in appended for line in added]
    return b"".join(line + b"\n" for line in lines)
