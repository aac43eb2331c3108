"""The two clocks. Logic takes them as an argument, so that tests run months in seconds."""

import time


class Clock:
    """UTC for records, monotonic time for schedules."""

    def now_ms(self) -> int:
        return time.time_ns() // 1_000_000

    def monotonic_s(self) -> float:
        return time.monotonic()

    def elapsed_s(self) -> float:
        """Like `monotonic_s`, but counting on while the computer sleeps, as the ovens do."""
        return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class ManualClock(Clock):
    """A clock that moves only when told, for replays and simulations."""

    def __init__(self, now_ms: int = 1_790_000_000_000) -> None:
        self._now_ms = now_ms
        self._monotonic_s = 0.0

    def now_ms(self) -> int:
        return self._now_ms

    def monotonic_s(self) -> float:
        return self._monotonic_s

    def elapsed_s(self) -> float:
        return self._monotonic_s

    def advance(self, seconds: float) -> None:
        self._monotonic_s += seconds
        self.step_wall(seconds)

    def step_wall(self, seconds: float) -> None:
        """Move the wall clock alone, as a time server does."""
        self._now_ms += round(seconds * 1000)
