"""Keeps users' text as text, whether it goes to a terminal, a figure or a spreadsheet."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

from platoon_cacc.data.files import guarded

_UNSAFE = ("Cc", "Cs", "Cn", "Zl", "Zp")  # controls, stray surrogates and the like


def printable(text: str) -> str:
    """One line, without the characters that steer a terminal or that XML forbids."""
    if text.isprintable():
        return text
    text = " ".join(text.split())
    return "".join("\ufffd" if unicodedata.category(each) in _UNSAFE else each for each in text)


def shortened(text: str, length: int) -> str:
    """Cut from the middle, since names often differ only at one end."""
    text, head = printable(text), length // 2
    return text if len(text) <= length else f"{text[:head]}…{text[head + 1 - length :]}"


def some(texts: Sequence[str]) -> str:
    return "; ".join(texts[:6]) + "; and more" * (len(texts) > 6)


def cell(text: str) -> str:
    """A CSV cell that no spreadsheet takes for a formula."""
    return '"' + guarded(printable(text)).replace('"', '""') + '"'
