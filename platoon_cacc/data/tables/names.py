"""What a column's name says: its quantity, its unit, and whose it is."""

from __future__ import annotations

import re
from functools import cached_property
from itertools import pairwise

from platoon_cacc.data.units import LENGTH, SPEED, TIME, normalise


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{words.replace(' ', '|').replace('_', ' ')})\b")


_TIME = _any_of(
    r"(?:sim|run|date|gps|log|unix|test|elapsed)?time(?:stamp)?s? t ts stamp elapsed epoch tow sow "
    r"\w*zeit\w* temps tiempo tempo tijd tid czas время 时间 時間 時刻 heure hora "
    "aika ido cas zaman waktu vreme vrijeme timp laikas час χρονος"
)
_NOT_TIME = _any_of("gap headway collision ttc delta diff step zone delay lag age lap temp")
_BESIDE_A_TIME_UNIT = ("", "cyc", "total", "gps", "of week", "gps of week")
_DATE = _any_of("date datum fecha utc")
SPEED_WORD = _any_of(
    r"(?:veh|vehicle|gps|ground|car|wheel)?(?:speeds?|spd|velocity|vel) v vx vss vego linear_x "
    "sog so_g "
    r"\w*geschwindigkeit vitesse velocidade? velocita snelheid hastighet скорость 速度 车速 車速"
)
_NOT_SPEED = _any_of(
    "engine motor rpm rel relative delta diff difference error err wind lateral lat vertical "
    "angular yaw steer steering fan limit std stddev accuracy variance covariance closing "
    "rate unit units valid status mode y z vy vz"
)
_ACCELERATION = _any_of(r"acc accel\w* a[xy]? jerk")
_WANTED_SPEED = _any_of("command cmd target ref reference set setpoint desired des max min")
_GAP = _any_of(r"gap ivs spacing clearance range radar abstand dist(?:ance)?_(?:to|ahead)")
_NOT_GAP = _any_of(
    "time error err rate desired target ref reference set setting min max std s sec lateral "
    "valid status stop goal ms seconds deviation delta diff command cmd setpoint angle azimuth "
    "bearing deg rad id count battery remaining range_km range_mi"
)
_LIKE_A_GAP = _any_of(r"\w*(?:gap|headway|spacing)s? dist(?:ance)?s? dhw dx separation range radar")
_UNLIKE_A_GAP = _any_of("time s error rate")
RANGE_SENSOR = _any_of("range radar lidar")
OTHER_QUANTITY = _any_of(
    "distance dist position pos odometer acceleration accel acc grade slope altitude elevation "
    "power torque index frame sample step row id no nr m km mi ft "
    "idx ind count counter cnt tick seq sequence number num n i j k line record point entry obs"
)
_VEHICLE = re.compile(
    r"(?:vehicle|veh|car|truck|agent|robot|fahrzeug)(?: ?(?:id|name|no|nr|number|index))?|id|name"
    "|node id|module"
)
_CAR_WORD = r"(?:vehicle|veh|car|truck|robot|agent)"
_LEADER = _any_of("leader lead leading lv preceding predecessor")
_FOLLOWER = _any_of("follower follow following fv fav ego host")
_PART_OF_A_CAR = _any_of("wheel wheels axle sensor tyre tire run lap trial")


class Name:
    """One header cell, or the name of one vehicle."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._normalised = normalise(text)
        self.words = _words(self._normalised)
        self.letters = self.words.replace(" ", "")  # the same for xVelocity and XVELOCITY

    def says(self, *kinds: re.Pattern[str]) -> bool:
        return any(kind.search(self.words) for kind in kinds)

    @cached_property
    def stem(self) -> str:
        """The words without the unit."""
        text = self._normalised
        for quantity in (SPEED, TIME, LENGTH):
            text = quantity.take(text)[1]
        return _without(_any_of("in"), _words(text))

    @cached_property
    def time_rank(self) -> int | None:
        """Lower is more surely the table's time; None if this is no time at all."""
        if _NOT_TIME.search(self.stem) or SPEED_WORD.search(self.stem):
            return None
        if _TIME.search(self.stem):
            return 0 if _TIME.fullmatch(self.stem) else 1
        # "s [m]" is the distance along a road.
        other_unit = LENGTH.find(self.text) or (SPEED.find(self.text) and self.words != "ms")
        if TIME.find(self.text) and not other_unit and self.stem in _BESIDE_A_TIME_UNIT:
            return 2
        return 3 if _DATE.search(self.stem) else None

    @cached_property
    def speed_rank(self) -> int | None:
        """0 for a speed, 1 for a speed that was asked for, None for anything else."""
        # "ms" is m/s beside the word speed, and milliseconds anywhere else.
        by_unit = SPEED.find(self.text) and "ms" not in self.words.split() and not self.is_gap
        by_unit = by_unit and not (_TIME.search(self.stem) or _ACCELERATION.search(self.stem))
        if not (SPEED_WORD.search(self.stem) or by_unit) or _NOT_SPEED.search(self.stem):
            return None
        return 1 if _WANTED_SPEED.search(self.stem) else 0

    @property
    def is_gap(self) -> bool:
        return self.says(_GAP) and not self.says(_NOT_GAP, SPEED_WORD)

    @property
    def may_be_gap(self) -> bool:
        return self.is_gap or (self.says(_LIKE_A_GAP) and not self.says(_UNLIKE_A_GAP, SPEED_WORD))

    @property
    def is_a_cars_name(self) -> bool:
        return self.car is not None and self.signal in ("", "node") and not self.stem.isdigit()

    @property
    def is_vehicle(self) -> bool:
        return bool(_VEHICLE.fullmatch(self.words))

    @property
    def is_unknown(self) -> bool:
        """Whether the name rules nothing out, as one in another language does."""
        return not self.says(OTHER_QUANTITY, _NOT_SPEED, _NOT_TIME, _TIME, SPEED_WORD, _GAP)

    @cached_property
    def car(self) -> tuple[int, int] | None:
        """A key that sorts cars from the front: leader, follower, follower2; or 1, 2, 10."""
        numbers = [int(each[:9]) for each in re.findall(r"\d+", self.stem)]
        letter = re.search(rf"\b{_CAR_WORD} ([a-u])\b", self.stem)
        if _FOLLOWER.search(self.stem):
            return 1, numbers[0] if numbers else 0
        if _LEADER.search(self.stem):
            return 0, 0
        if letter:
            return 1, ord(letter[1])
        is_part = _PART_OF_A_CAR.search(self.stem) and not re.search(rf"\b{_CAR_WORD}\b", self.stem)
        return (1, numbers[0]) if numbers and not is_part else None

    @cached_property
    def signal(self) -> str:
        """The stem without whose it is: "gps speed" for follower2_GPS_speed."""
        whose = re.compile(rf"\d+|\b{_CAR_WORD}(?: [a-u])?\b|{_LEADER.pattern}|{_FOLLOWER.pattern}")
        return _without(whose, self.stem)

    @property
    def car_label(self) -> str:
        """What to call the car whose speed this is."""
        if self.car is None:
            return _without(SPEED_WORD, self.stem) or "vehicle"
        own = " ".join(word for word in self.stem.split() if word not in self.signal.split())
        return f"vehicle {own}" if own.isdigit() else own

    @property
    def bracketed(self) -> list[str]:
        return re.findall(r"[(\[{]([^)\]}]*)", self.text)


def promise(names: list[Name]) -> int:
    """How many of a time and a speed are among the names."""
    has_time = any(name.time_rank is not None for name in names)
    return has_time + any(name.speed_rank is not None for name in names)


def jumps(keys: list[tuple[int, int]], surely_places: bool = False) -> set[tuple[int, int]]:
    """The cars before which a number is missing. Numbers that never step by one are only names."""
    steps = {back: abs(back[1] - front[1]) for front, back in pairwise(keys) if front[0] == back[0]}
    are_places = surely_places or 1 in steps.values()
    return {key for key, step in steps.items() if step > 1 and are_places}


def _words(normalised: str) -> str:
    return " ".join(re.findall(r"\d+|[^\W\d]+", normalised))


def _without(pattern: re.Pattern[str], words: str) -> str:
    return " ".join(pattern.sub(" ", words).split())
