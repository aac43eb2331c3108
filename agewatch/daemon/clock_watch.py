"""Notices steps of the wall clock and records them, so that doses can leave them out."""

import logging
from collections.abc import Callable

from agewatch.daemon.lab import Lab
from agewatch.store import clock_steps, events
from agewatch.units import format_span

log = logging.getLogger(__name__)

_SMALLEST_STEP_MS = 2000


class ClockWatch:
    def __init__(self, lab: Lab, on_step: Callable[[], None]) -> None:
        self._lab = lab
        self._on_step = on_step
        self._offset_ms = self._read_offset_ms()
        self._unrecorded: list[clock_steps.ClockStep] = []

    def check(self) -> None:
        offset_ms = self._read_offset_ms()
        step_ms, self._offset_ms = offset_ms - self._offset_ms, offset_ms
        if abs(step_ms) >= _SMALLEST_STEP_MS:
            step = clock_steps.ClockStep(self._lab.clock.now_ms() - step_ms, step_ms)
            self._unrecorded.append(step)
            log.warning("%s", _describe(step))
            self._on_step()
        if self._unrecorded:
            with self._lab.db.write() as conn:
                for step in self._unrecorded:
                    clock_steps.add(conn, step)
                    events.add(conn, step.time_ms + step.step_ms, "clock", _describe(step))
            self._unrecorded.clear()

    def _read_offset_ms(self) -> int:
        clock = self._lab.clock
        while True:
            before_s, now_ms, after_s = clock.elapsed_s(), clock.now_ms(), clock.elapsed_s()
            if after_s - before_s < 0.1:  # a pause between the two clocks would pass for a step
                return now_ms - round(after_s * 1000)


def _describe(step: clock_steps.ClockStep) -> str:
    direction = "forward" if step.step_ms > 0 else "back"
    return f"The computer's clock stepped {direction} by {format_span(abs(step.step_ms) / 1000)}"
