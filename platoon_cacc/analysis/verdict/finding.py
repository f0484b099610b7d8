"""One statement of a verdict."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Tone = Literal["bad", "warning", "unknown", "good"]


@dataclass(frozen=True)
class Finding:
    tone: Tone
    summary: str
    detail: str = ""
    minor: bool = False  # it stays out of the headline


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
