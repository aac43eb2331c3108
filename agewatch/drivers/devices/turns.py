"""Whose turn it is on a shared connection."""

import asyncio
from collections import deque
from time import monotonic

_LONGEST_STARVED_S = 3.0


class Turns:
    """A lock that serves working devices before failing ones.

    However many devices are dead, a working one then waits for a single timeout at most.
    """

    def __init__(self) -> None:
        self._holder: object = None
        self._working: deque[tuple[object, asyncio.Future[None]]] = deque()
        self._failing: deque[tuple[object, asyncio.Future[None]]] = deque()
        self._passed_over_s: float | None = None

    async def take(self, holder: object, *, failing: bool = False) -> None:
        if self._holder is None:
            self._holder = holder
            return
        granted = asyncio.get_running_loop().create_future()
        (self._failing if failing else self._working).append((holder, granted))
        await granted

    def give_up(self, holder: object) -> None:
        """Pass the turn on, if this holder has it."""
        if self._holder is not holder:
            return
        self._holder = None
        while self._holder is None and (queue := self._next_queue()):
            waiter, granted = queue.popleft()
            if not granted.cancelled():
                self._holder = waiter
                granted.set_result(None)

    def _next_queue(self) -> deque[tuple[object, asyncio.Future[None]]]:
        if not self._failing:
            return self._working
        now_s = monotonic()
        if self._passed_over_s is None:
            self._passed_over_s = now_s
        # On a bus that is never idle, a failed device still gets its chance to return.
        if self._working and now_s - self._passed_over_s < _LONGEST_STARVED_S:
            return self._working
        self._passed_over_s = None
        return self._failing
