"""Between ROS time stamps, seconds and control ticks."""

from builtin_interfaces.msg import Time


def to_stamp(nanoseconds: int) -> Time:
    sec, nanosec = divmod(nanoseconds, 10**9)
    return Time(sec=sec, nanosec=nanosec)


def seconds(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def tick_stamp(tick: int, period: float, start: int = 0) -> Time:
    """The stamp of a control tick, in a run that began at `start` nanoseconds."""
    return to_stamp(start + round(tick * period * 1e9))


def tick_of(stamp: Time, period: float) -> int:
    return round(seconds(stamp) / period)
