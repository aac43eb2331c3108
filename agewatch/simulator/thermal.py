"""The temperature of a simulated oven."""

import math
import random
from dataclasses import dataclass

_DAY_S = 86400.0


@dataclass
class Door:
    """A dip: the temperature falls while the door is open, then recovers along an exponential."""

    at_s: float
    depth_k: float
    open_s: float
    recovery_s: float  # from closing until 2 % of the dip is left

    def dip_k(self, time_s: float) -> float:
        since_s = time_s - self.at_s
        if since_s < self.open_s:
            return self.depth_k * max(since_s, 0) / self.open_s
        return self.depth_k * math.pow(0.02, (since_s - self.open_s) / self.recovery_s)


@dataclass
class OvenModel:
    """A healthy oven: correlated noise, controller cycling, a daily swing and door openings.

    Ask for times in rising order. A fault is an offset that the caller adds.
    """

    target_c: float
    seed: int = 0
    noise_k: float = 0.1  # standard deviation
    noise_time_s: float = 600.0  # how long the noise remembers
    cycling_k: float = 0.1  # amplitude
    cycling_period_s: float = 420.0
    daily_k: float = 0.1  # amplitude
    doors_per_day: float = 0.0
    resolution_k: float = 0.1

    def __post_init__(self) -> None:
        self._random = random.Random(self.seed)
        self._phase = self._random.uniform(0, math.tau)
        self._noise_k = 0.0
        self._time_s = -math.inf
        self._doors: list[Door] = []

    def read_c(self, time_s: float, offset_k: float = 0.0) -> float:
        """What the controller shows."""
        return self.displayed(self.temperature_c(time_s) + offset_k)

    def displayed(self, temperature_c: float) -> float:
        return round(round(temperature_c / self.resolution_k) * self.resolution_k, 6)

    def temperature_c(self, time_s: float) -> float:
        kept = math.exp((self._time_s - time_s) / self.noise_time_s)
        fresh_k = self._random.gauss(0, self.noise_k * math.sqrt(1 - kept**2))
        self._noise_k, self._time_s = kept * self._noise_k + fresh_k, time_s
        cycling_k = self.cycling_k * math.sin(math.tau * time_s / self.cycling_period_s)
        daily_k = self.daily_k * math.sin(math.tau * time_s / _DAY_S + self._phase)
        return self.target_c + self._noise_k + cycling_k + daily_k - self._doors_k(time_s)

    def _doors_k(self, time_s: float) -> float:
        if not self.doors_per_day:
            return 0.0
        doors = self._doors
        while not doors or doors[-1].at_s <= time_s:
            doors.append(self._next_door(doors[-1].at_s if doors else time_s))
        while time_s > doors[0].at_s + doors[0].open_s + 3 * doors[0].recovery_s:
            doors.pop(0)
        return sum(door.dip_k(time_s) for door in doors)

    def _next_door(self, after_s: float) -> Door:
        """Doors come at random, so now and then one opens during another's recovery."""
        return Door(
            at_s=after_s + self._random.expovariate(self.doors_per_day / _DAY_S),
            depth_k=self._random.uniform(2, 15),
            open_s=self._random.uniform(15, 120),
            recovery_s=self._random.uniform(180, 900),
        )
