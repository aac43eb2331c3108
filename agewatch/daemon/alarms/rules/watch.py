"""All the rules of one channel, run together."""

import math

from agewatch.daemon.alarms.rules.band import BandRule
from agewatch.daemon.alarms.rules.base import Findings, Limits
from agewatch.daemon.alarms.rules.control import OscillationRule, SetpointRule, StuckRule
from agewatch.daemon.alarms.rules.drift import DriftRule, ReferenceRule
from agewatch.daemon.alarms.rules.history import HourlyMeans
from agewatch.daemon.alarms.rules.link import LinkRule
from agewatch.types import Reading

KINDS = ("band", "drift", "reference", "oscillation", "stuck", "sensor", "silent", "setpoint")


class Watch:
    """Watches that a probe or gauge gives readings."""

    def __init__(self, findings: Findings, link: LinkRule) -> None:
        self.findings = findings
        self.link = link

    def observe(self, now_s: float, reading: Reading) -> None:
        self.findings.now_s, self.findings.now_ms = now_s, reading.time_ms
        self.link.interval_s = reading.interval_ms / 1000
        if reading.value is None:
            self.link.fail(now_s, reading)
        else:
            self.link.succeed(now_s, reading.value)

    def wait(self, now_s: float, now_ms: int) -> None:
        """Let time pass without a reading."""
        self.findings.now_s, self.findings.now_ms = now_s, now_ms
        self.link.wait(now_s)


class OvenWatch(Watch):
    """Watches an oven against one set of limits. `new_target` allows it time to cool down."""

    def __init__(
        self, findings: Findings, link: LinkRule, limits: Limits, *, new_target: bool = False
    ) -> None:
        super().__init__(findings, link)
        self.limits = limits
        self.drift = DriftRule(limits, findings)
        self.reference = ReferenceRule(limits, findings)
        self._band = BandRule(limits, findings, new_target=new_target)
        self._oscillation = OscillationRule(limits, findings)
        self._stuck = StuckRule(findings)
        self._setpoint = SetpointRule(limits, findings)
        self._value_c = 0.0
        self._value_s = -math.inf
        self._steady = False

    @property
    def state(self) -> str:
        """What the oven is doing, short of an alarm."""
        if self.link.failing_s is not None or self._value_s == -math.inf:
            return "no-reading"
        excursion = self._band.excursion
        if excursion is None:
            return "ok"
        if excursion.recovering and excursion.cause in ("door", "warm-up", "cool-down"):
            return excursion.cause
        return "out-of-band"

    def observe(self, now_s: float, reading: Reading) -> None:
        super().observe(now_s, reading)
        value_c = reading.value
        if value_c is None:
            return
        step_s = now_s - self._value_s
        self._value_s, self._value_c = now_s, value_c
        if step_s > self.link.gap_s:
            self._band.interrupt()
            self._stuck.interrupt()
        self._stuck.observe(now_s, value_c)
        resolution_k = self._stuck.resolution_k
        self._steady = self._band.observe(now_s, value_c, self.drift.noise_k(resolution_k))
        self._oscillation.observe(now_s, step_s, value_c, resolution_k)
        if self._steady and self.drift.history.add(now_s, value_c - self.limits.target_c):
            self.drift.judge(now_s, resolution_k)
        if reading.setpoint_c is not None:
            correction_k = 0.0 if reading.raw is None else value_c - reading.raw
            excursion = self._band.excursion
            ramping = excursion is not None and excursion.ramping
            self._setpoint.observe(now_s, reading.setpoint_c, correction_k, ramping)

    def recall(
        self, now_s: float, now_ms: int, from_target: HourlyMeans, of_reference: HourlyMeans
    ) -> None:
        """Take up the offsets of hours before this watch began."""
        self.findings.now_s, self.findings.now_ms = now_s, now_ms
        self.drift.history.recall(from_target, now_s)
        self.reference.history.recall(of_reference, now_s)
        if self.drift.history.day_mean_k is not None and "band" not in self.findings.active:
            self.drift.judge(now_s, self._stuck.resolution_k)

    def observe_reference(self, now_s: float, time_ms: int, reference_c: float) -> None:
        self.findings.now_s, self.findings.now_ms = now_s, time_ms
        # Two sensors lag differently, so they are compared only in steady running.
        if self._steady and now_s - self._value_s <= self.link.gap_s:
            self.reference.observe(now_s, self._value_c, reference_c)
        else:
            self.reference.interrupt()
