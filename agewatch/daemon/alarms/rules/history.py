"""A week of hourly means of an offset, in which slow changes stand out from noise."""

import math
from collections import deque
from statistics import fmean
from typing import NamedTuple

import numpy as np

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
KEPT_HOURS = 7 * 24
_FEWEST_HOURS_OF_A_DAY = 18
_FEWEST_BASELINE_HOURS = 6

HourlyMeans = list[tuple[float, float]]
"""Pairs of an hour's middle, in seconds, and its mean offset, in kelvin."""


class Hour(NamedTuple):
    middle_s: float
    mean_k: float
    mean_square_k2: float


class Course(NamedTuple):
    since_s: float
    offset_k: float  # now
    rate_k_per_day: float  # 0 for a lasting offset


class OffsetHistory:
    def __init__(self) -> None:
        self.hours: deque[Hour] = deque(maxlen=KEPT_HOURS)
        self.day_mean_k: float | None = None  # a whole day, so that the daily swing cancels
        self.usual_k = 0.0  # the mean and scatter of readings before the latest hours
        self.scatter_k: float | None = None
        self._start_s = self._end_s = self._sum_k = self._sum_k2 = 0.0
        self._count = 0

    def add(self, now_s: float, offset_k: float) -> bool:
        """Take a reading. True if an hour has just ended, and the figures are new."""
        ended = self._count > 0 and now_s - self._start_s >= HOUR_S
        if ended:
            ended = self._end_hour(now_s)
        if self._count == 0:
            self._start_s, self._sum_k, self._sum_k2 = now_s, 0.0, 0.0
        self._end_s = now_s
        self._count += 1
        self._sum_k += offset_k
        self._sum_k2 += offset_k * offset_k
        return ended

    def recall(self, means: HourlyMeans, now_s: float) -> None:
        """Put stored hourly means before the hours seen so far."""
        first_s = self.hours[0].middle_s if self.hours else math.inf
        earlier = [Hour(time_s, k, k * k) for time_s, k in means if time_s < first_s]
        self.hours = deque([*earlier, *self.hours], maxlen=KEPT_HOURS)
        self._summarise(now_s)

    def course(self) -> Course:
        """The ramp or step, starting at any hour, that best explains the hours kept."""
        time_s, offset_k, _ = np.array(self.hours).T
        whole = Course(time_s[0] - HOUR_S / 2, float(offset_k.mean()), 0.0)
        ramps_d = np.maximum(time_s - time_s[:-2, None], 0) / DAY_S
        shapes = np.vstack([ramps_d, ramps_d > 0])
        shapes -= shapes.mean(axis=1, keepdims=True)
        covariance = shapes @ offset_k
        slopes = covariance / (shapes**2).sum(axis=1)
        explained = slopes * covariance
        explained[len(ramps_d) :] *= 0.95  # in doubt, say that it is getting worse
        best = int(np.argmax(explained))
        now_k = whole.offset_k + slopes[best] * shapes[best, -1]
        change_k = slopes[best] * np.ptp(shapes[best])
        if change_k * now_k < now_k**2 / 2:  # most of the offset was there from the start
            return whole
        is_step, start = divmod(best, len(ramps_d))
        return Course(float(time_s[start]), float(now_k), 0.0 if is_step else float(slopes[best]))

    def _end_hour(self, now_s: float) -> bool:
        count, self._count = self._count, 0
        if now_s - self._end_s > HOUR_S and self._end_s - self._start_s < HOUR_S / 2:
            return False  # a scrap from before a gap or an excursion
        middle_s = (self._start_s + self._end_s) / 2
        self.hours.append(Hour(middle_s, self._sum_k / count, self._sum_k2 / count))
        self._summarise(now_s)
        return True

    def _summarise(self, now_s: float) -> None:
        hours = list(self.hours)
        day_k = [hour.mean_k for hour in hours[-25:] if now_s - hour.middle_s <= DAY_S]
        self.day_mean_k = fmean(day_k) if len(day_k) >= _FEWEST_HOURS_OF_A_DAY else None
        baseline = hours[: max(len(hours) // 2, len(hours) - 24)]
        if len(baseline) >= _FEWEST_BASELINE_HOURS:
            self.usual_k = fmean([hour.mean_k for hour in baseline])
            square_k2 = fmean([hour.mean_square_k2 for hour in baseline])
            self.scatter_k = math.sqrt(max(square_k2 - self.usual_k**2, 0))
