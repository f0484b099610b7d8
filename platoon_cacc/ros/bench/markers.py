"""Draws a platoon from above, in a frame that travels with it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from platoon_cacc.core.control.modes import Mode

FRAME = "platoon"
Colour = tuple[float, float, float]
WHITE, GREY = (0.95, 0.95, 0.95), (0.5, 0.5, 0.5)
GREEN, RED, MAGENTA = (0.0, 0.7, 0.45), (0.9, 0.15, 0.1), (0.8, 0.45, 0.7)
MODE_COLOURS = {
    Mode.OFF: GREY,
    Mode.COOPERATIVE: (0.0, 0.45, 0.8),
    Mode.FALLBACK: (0.95, 0.6, 0.0),
    Mode.REJOIN: (0.35, 0.75, 0.95),
    Mode.CRUISE: GREEN,
    Mode.HOLD: GREY,
    Mode.EMERGENCY: RED,
    Mode.STOP: MAGENTA,
}


class Car(NamedTuple):
    position: float  # of its front bumper
    length: float
    speed: float
    gap: float
    mode: Mode | None = None
    staleness: float = 0.0  # of its held beacon; at 1 it is no longer trusted


def draw(cars: Sequence[Car], stamp: Time) -> MarkerArray:
    """Sizes follow the leader's length, so that model cars look right too."""
    unit, middle = cars[0].length / 4, (cars[0].position + cars[-1].position) / 2
    markers = []

    def add(group: str, number: int, kind: int, colour: Colour, *size: float) -> Marker:
        marker = Marker(ns=group, id=number, type=kind, color=_rgba(colour))
        marker.header.frame_id, marker.header.stamp = FRAME, stamp
        marker.scale.x, marker.scale.y, marker.scale.z = (each * unit for each in size)
        markers.append(marker)
        return marker

    def point(along: float, across: float) -> Point:
        return Point(x=along - middle, y=across * unit)

    road = add("road", 0, Marker.LINE_LIST, GREY, 0.2, 0.0, 0.0)
    spacing = 12 * unit
    first = math.floor(cars[-1].position / spacing) - 2
    for dash in range(first, min(math.ceil(cars[0].position / spacing) + 2, first + 500)):
        for side in (-2.0, 2.0):
            road.points += [point(dash * spacing, side), point((dash + 0.4) * spacing, side)]

    links = add("links", 0, Marker.LINE_LIST, WHITE, 0.5, 0.0, 0.0)
    strangers = add("strangers", 0, Marker.CUBE_LIST, GREY, 4.0, 1.8, 1.4)
    for number, car in enumerate(cars):
        colour = WHITE if car.mode is None else MODE_COLOURS[car.mode]
        body = add("vehicles", number, Marker.CUBE, colour, car.length / unit, 1.8, 1.4)
        body.pose.position = point(car.position - car.length / 2, 0.0)
        label = add("labels", number, Marker.TEXT_VIEW_FACING, WHITE, 0.0, 0.0, 2.0)
        label.pose.position = point(car.position - car.length / 2, -8.0 if number % 2 else 8.0)
        label.text = _caption(number, car)
        if number:
            rear = cars[number - 1].position - cars[number - 1].length
            links.points += [point(car.position, 0.0), point(rear, 0.0)]
            links.colors += [_rgba(_between(GREEN, RED, min(car.staleness, 1.0)))] * 2
            if car.position + car.gap < rear - 1e-3:
                strangers.points.append(point(car.position + car.gap + 2 * unit, 0.0))
    if not strangers.points:
        strangers.action = Marker.DELETE
    return MarkerArray(markers=markers)


def _caption(number: int, car: Car) -> str:
    if number == 0:
        return f"leader\n{car.speed:.1f} m/s"
    mode = "" if car.mode is None else car.mode.name.lower()
    state = "COLLISION" if car.gap <= 0 else mode
    return f"{number} {state}\n{car.speed:.1f} m/s\ngap {car.gap:.1f} m"


def _between(one: Colour, other: Colour, share: float) -> Colour:
    red, green, blue = (a + share * (b - a) for a, b in zip(one, other, strict=True))
    return red, green, blue


def _rgba(colour: Colour) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
