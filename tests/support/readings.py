from agewatch.store import readings
from agewatch.types import Channel, Reading, Status

OVEN = Channel("oven", "oven-1")


def polled(start_ms, values, interval_ms=5000, channel=OVEN):
    """Evenly spaced readings; None is a poll without an answer."""
    return [
        Reading(
            channel,
            start_ms + n * interval_ms,
            Status.SILENT if value is None else Status.OK,
            interval_ms,
            value,
        )
        for n, value in enumerate(values)
    ]


def store(db, new):
    with db.write() as conn:
        readings.append(conn, new)


def stored(db, channel=OVEN):
    with db.read() as conn:
        return list(readings.between(conn, channel, 0, 2**50))
