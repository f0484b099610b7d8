"""The messages that go with a beacon."""

from platoon_cacc.msg import Beacon, Motion, Reception


def motion_of(beacon: Beacon, speed: float, acceleration: float, position: float) -> Motion:
    motion = Motion(header=beacon.header, sender=beacon.sender, sequence=beacon.sequence)
    motion.command, motion.speed = beacon.command, float(speed)
    motion.acceleration, motion.position = float(acceleration), float(position)
    return motion


def reception_of(beacon: Beacon, accepted: bool, round_trip: float = 0.0) -> Reception:
    reception = Reception(header=beacon.header, sender=beacon.sender, sequence=beacon.sequence)
    reception.command, reception.accepted = beacon.command, accepted
    reception.round_trip = round_trip
    return reception
