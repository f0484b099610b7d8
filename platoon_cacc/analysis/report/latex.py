"""Any text as ASCII that pdfLaTeX sets with no package, in its default fonts."""

from __future__ import annotations

import unicodedata

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return rf"$\{name.title() if letter.isupper() else name.lower()}$"


_SIGNS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{letter: _greek(letter) for letter in _GREEK},
    **{
        x: rf"\{name}{{}}"
        for x, name in zip("ßøØłŁæÆ", ["ss", "o", "O", "l", "L", "ae", "AE"], strict=True)
    },
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",  # babel makes a command of the straight one
    "²": "$^2$",
    "≤": r"$\le$",
}


def escaped(text: str) -> str:
    """A character that those fonts lack is written as its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", text))).replace("--", "-{}-{}")


def _character(sign: str) -> str:
    if sign in _SIGNS or sign.isascii():
        return _SIGNS.get(sign, sign)
    parts = unicodedata.normalize("NFD", sign)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"(U+{ord(sign):04X})"
