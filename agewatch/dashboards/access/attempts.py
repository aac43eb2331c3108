"""Limits on guessing passwords."""

import math
import threading
from dataclasses import dataclass

from agewatch.clock import Clock

WINDOW_S = 300
# The limit for a name alone is loose, so that one computer cannot lock a user out.
_PER_NAME_AND_ADDRESS = 5
_PER_ADDRESS = 20
_PER_NAME = 20


@dataclass(frozen=True)
class _Attempt:
    name: str
    address: str
    at_s: float


class LoginAttempts:
    """Recent logins that have not succeeded. One still being checked counts too."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._recent: list[_Attempt] = []

    def begin(self, name: str, address: str) -> int:
        """Count an attempt and return 0, or return the seconds to wait."""
        name, now_s = name.casefold(), self._clock.monotonic_s()
        with self._lock:
            self._recent = [one for one in self._recent if now_s - one.at_s < WINDOW_S]
            from_address = [one for one in self._recent if one.address == address]
            for attempts, limit in (
                ([one for one in from_address if one.name == name], _PER_NAME_AND_ADDRESS),
                (from_address, _PER_ADDRESS),
                ([one for one in self._recent if one.name == name], _PER_NAME),
            ):
                if len(attempts) >= limit:
                    return math.ceil(attempts[0].at_s + WINDOW_S - now_s)
            self._recent.append(_Attempt(name, address, now_s))
            return 0

    def succeeded(self, name: str, address: str) -> None:
        with self._lock:
            self._recent = [
                one for one in self._recent if (one.name, one.address) != (name.casefold(), address)
            ]
