"""Keeps the overview cheap, however many ovens, batches and viewers there are."""

import threading
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

from agewatch.clock import Clock

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

_FRESH_S = 5.0
_USELESS_S = 300.0
_FOR_NEW_S = 1.5
_FOR_RENEWING_S = 0.03


class Rota(Generic[Key, Value]):
    """Values that age slowly. Each call renews the oldest few, within a budget of time."""

    def __init__(self, clock: Clock) -> None:
        self._now_s = clock.monotonic_s
        self._lock = threading.Lock()
        self._values: dict[Key, Value] = {}
        self._made_s: dict[Key, float] = {}

    def current(self, keys: Iterable[Key], make: Callable[[Key], Value]) -> dict[Key, Value]:
        """The value of each key. Keys that there was no time for yet are missing."""
        wanted = list(keys)
        with self._lock:
            useless_s = self._now_s() - _USELESS_S
            self._made_s = {
                key: made_s
                for key in wanted
                if (made_s := self._made_s.get(key, useless_s)) > useless_s
            }
            self._values = {key: self._values[key] for key in self._made_s}
            stale_s = self._now_s() - _FRESH_S
            old = [key for key, made_s in self._made_s.items() if made_s < stale_s]
            self._make(sorted(old, key=self._made_s.__getitem__), make, _FOR_RENEWING_S)
            self._make([key for key in wanted if key not in self._values], make, _FOR_NEW_S)
            return dict(self._values)

    def _make(self, keys: list[Key], make: Callable[[Key], Value], budget_s: float) -> None:
        deadline_s = self._now_s() + budget_s
        for key in keys:
            self._values[key], self._made_s[key] = make(key), self._now_s()
            if self._now_s() > deadline_s:
                return
