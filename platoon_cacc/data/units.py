"""Units as people spell them, and the rule for when a flag may supply one."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from platoon_cacc.core.errors import InputError

_PER = r" ?(?:/|per|p)? ?"
_INVERSE = r"(?: ?\^?\{?-1\}?)?"
_SECOND = r"s(?:ec(?:ond)?)?s?"
_HOUR = r"(?:h(?:ou)?r?|std|u|t)"
_METRE = r"m(?:et(?:er|re)s?)?"
# Parts "speedmph", and the "t/s" of textbooks.
_BEFORE_A_UNIT = re.compile(
    r"(speed|velocity|time|gap|zeit|geschwindigkeit|\b[tv]\d*|时间|速度)"
    r"(?:/|(?=(?:mph|kph|kmh|mps|ms)\b))"
)


def normalise(text: str) -> str:
    """Lower case, with words parted by spaces: "cycMps" and "CYC_MPS" both give "cyc mps"."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2215", "/")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text).lower()
    text = "".join(
        each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each)
    )
    text = _BEFORE_A_UNIT.sub(r"\1 ", text)
    return " ".join(re.sub(r"[_\u00b7\u22c5*]|(?<!\d)\.|\.(?!\d)", " ", text).split())


@dataclass(frozen=True)
class Quantity:
    name: str
    flag: str
    units: dict[str, tuple[float, str]]  # name: (size in SI, spellings as a regular expression)

    @property
    def choices(self) -> str:
        *first, last = sorted(self.units, key=lambda unit: self.size(unit) != 1)
        return f"{', '.join(first)} or {last}"

    def size(self, unit: str) -> float:
        return self.units[unit][0]

    def find(self, text: str) -> list[str]:
        """The units that `text` names."""
        return self.take(normalise(text))[0]

    def take(self, normalised: str, mark: str = " ") -> tuple[list[str], str]:
        """The units named, and the text with `mark` in their place."""
        found = []
        for unit, (_, spellings) in self.units.items():
            # Not part of a word, nor of a longer unit such as m/s^2.
            pattern = rf"(?<![a-z/])(?:{spellings})(?![a-z/]|\^|-?2|3)"
            normalised, count = re.subn(pattern, mark, normalised)
            if count:
                found.append(unit)
        return found, normalised

    def from_flag(self, given: str | None) -> str | None:
        if given is None:
            return None
        found, rest = self.take(normalise(given))
        if len(found) != 1 or rest.strip():
            raise InputError(f"{self.flag}: {given!r} is not a known unit; use {self.choices}")
        return found[0]

    def settle(
        self, place: str, stated: str | None, source: str, given: str | None
    ) -> tuple[str, str]:
        """The unit and how it is known. Refuses to guess, and to overrule the file."""
        given = self.from_flag(given)
        if stated and given and stated != given:
            raise InputError(
                f"{place} is in {stated} ({source}), but {self.flag} says {given}; "
                "drop the flag, or correct the file"
            )
        if stated:
            return stated, source
        if given:
            return given, f"from {self.flag}"
        raise InputError(
            f"{place} does not state its {self.name} unit; give {self.flag} {self.choices}"
        )


SPEED = Quantity(
    "speed",
    "--speed-unit",
    {
        "km/h": (
            1 / 3.6,
            rf"(?:km|kilomet(?:er|re)s?){_PER}{_HOUR}{_INVERSE}|k ?p ?h|км/ч",
        ),
        "mph": (0.44704, rf"m ?p ?h|mi(?:les?)?{_PER}h(?:ou)?r?{_INVERSE}"),
        "cm/s": (0.01, rf"cm{_PER}{_SECOND}{_INVERSE}"),
        "mm/s": (0.001, rf"mm{_PER}{_SECOND}{_INVERSE}"),
        "m/s": (1.0, rf"{_METRE}{_PER}{_SECOND}{_INVERSE}|м/с"),
        "ft/s": (0.3048, rf"f(?:ee)?t{_PER}{_SECOND}{_INVERSE}|fps"),
        "knots": (1852 / 3600, r"knots?|kts?|kn"),
    },
)
TIME = Quantity(
    "time",
    "--time-unit",
    {
        "ns": (1e-9, r"ns(?:ecs?)?|nano ?sec(?:ond)?s?|nanos"),
        "us": (1e-6, r"[uμ]s(?:ecs?)?|micro ?sec(?:ond)?s?|micros"),
        "ms": (1e-3, r"m ?s(?:ecs?)?|milli ?sec(?:ond)?s?|millis|毫秒"),
        "s": (1.0, rf"{_SECOND}|sek(?:unden?)?|secondes?|seg(?:undos?)?|秒"),
        "min": (60.0, r"min(?:ut[eo][ns]?)?s?|分钟?"),
        "h": (3600.0, r"h(?:ou)?rs?|h|stunden"),
        "days": (86400.0, "days?"),
    },
)
LENGTH = Quantity(
    "length",
    "--gap-unit",
    {
        "m": (1.0, _METRE),
        "cm": (0.01, "cm"),
        "mm": (0.001, "mm"),
        "km": (1000.0, "km"),
        "ft": (0.3048, "ft|feet"),
    },
)
