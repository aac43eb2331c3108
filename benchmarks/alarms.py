"""The alarm rules on seeded simulated ovens, beside a plain threshold with the same delay.

Run with `python -m benchmarks.alarms`.
"""

import math
import random
import subprocess
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median

from agewatch.simulator.thermal import OvenModel
from agewatch.units import iso_time
from tests.support.oven_logs import (
    DAY,
    DIP_SHAPES,
    HOUR,
    MINUTE,
    dip,
    ramp,
    replayed,
    seconds,
    simulate,
    step,
    warm_up,
)
from tests.support.service import AGEWATCH

TARGET_C, TOLERANCE_K, DELAY_S = 70, 1, 300
YEAR = 365 * DAY
RUNS = 100


def oven(seed, **options):
    rng = random.Random(seed)
    drawn = {
        "noise_k": rng.uniform(0.1, 0.2),
        "noise_time_s": rng.uniform(5 * MINUTE, HOUR),
        "cycling_k": rng.uniform(0.1, 0.2),
        "cycling_period_s": rng.uniform(2 * MINUTE, 20 * MINUTE),
        "daily_k": rng.uniform(0.1, 0.2),
        "doors_per_day": 2,
    }
    return OvenModel(TARGET_C, seed, **drawn | options)


def probe(seed, fault=lambda t: 0):
    noise = OvenModel(0, seed + 10_000, noise_k=0.1, cycling_k=0, daily_k=0)
    return lambda t: noise.temperature_c(t) + fault(t)


def rules(kind, log):
    return [seconds(alarm.raised_ms) for alarm in replayed(log).alarms if alarm.kind == kind]


def threshold(log):
    """When a plain threshold would notify: outside the band for the delay."""
    raised_s, since_s, told = [], None, False
    for time_ms, value_c in zip(log.time_ms, log.temperature_c, strict=True):
        now_s = seconds(time_ms)
        if abs(value_c - TARGET_C) <= TOLERANCE_K:
            since_s, told = None, False
        elif since_s is None:
            since_s = now_s
        elif now_s - since_s >= DELAY_S and not told:
            raised_s.append(now_s)
            told = True
    return raised_s


def doors_of_shape(shape, seed):
    rng, by_hour = random.Random(seed), {}
    for _ in range(2 * YEAR // DAY):
        at_s = rng.uniform(0, YEAR)
        door = dip(at_s, rng.uniform(1, 15), rng.uniform(3, 15) * MINUTE, shape)
        for hour in (at_s // HOUR, at_s // HOUR + 1):
            by_hour.setdefault(hour, []).append(door)
    return lambda t: sum(door(t) for door in by_hour.get(t // HOUR, ()))


def healthy_years():
    """By kind of oven, logs of a year each."""

    def years(count, step_s=MINUTE, **options):
        return (simulate(oven(s, **options), YEAR, step_s, probe=probe(s)) for s in range(count))

    def with_doors(step_s):
        for seed, shape in enumerate(DIP_SHAPES):
            yield simulate(oven(seed, doors_per_day=0), YEAR, step_s, doors_of_shape(shape, seed))

    return {
        "read every minute": years(10),
        "read every 5 s": years(1, 5),
        "read every 15 min": years(20, 15 * MINUTE),
        "whole degrees": years(5, resolution_k=1),
        "five other shapes of dip": with_doors(MINUTE),
        "the same, every 5 min": with_doors(5 * MINUTE),
        "0.2 K of noise lasting 6 h": years(10, 5 * MINUTE, noise_k=0.2, noise_time_s=6 * HOUR),
    }


def false_notifications():
    print("False notifications per oven-year (years; rules; threshold)")
    for name, logs in healthy_years().items():
        kinds, plain, years = Counter(), 0, 0
        for log in logs:
            kinds.update(alarm.kind for alarm in replayed(log).alarms)
            plain += len(threshold(log))
            years += 1
        ours = kinds.total() / years
        print(f"  {name:30} {years:3} {ours:6.2f} {plain / years:6.0f}  {dict(kinds)}", flush=True)


def detection(name, kind, make_log, start_s, deadline_s, unit_s, unit):
    """`make_log(seed, **options)`. The threshold is spared the doors, which it takes for faults."""
    results = []
    for notify, options in ((partial(rules, kind), {}), (threshold, {"doors_per_day": 0})):
        waits_s = []
        for seed in range(RUNS):
            later_s = [t - start_s for t in notify(make_log(seed, **options)) if t >= start_s]
            waits_s.append(min(later_s, default=math.inf))
        in_time = sum(wait_s <= deadline_s for wait_s in waits_s)
        middle, worst = median(waits_s) / unit_s, max(waits_s) / unit_s
        results.append(f"{in_time:3} in time, median {middle:.2f}, worst {worst:.2f} {unit}")
    print(f"  {name:30} {'; threshold '.join(results)}", flush=True)


def sudden(name, fault, start_s=DAY, **settings):
    def make_log(seed, **options):
        return simulate(oven(seed, **settings | options), start_s + 6 * HOUR, offset=fault)

    detection(name, "band", make_log, start_s, DELAY_S + 2 * MINUTE, MINUTE, "min")


def slow(name, kind, k_per_day, limit_k):
    fault, kelvin_s = ramp(2 * DAY, k_per_day), DAY / k_per_day

    def make_log(seed, **options):
        where = {"offset": fault} if kind == "drift" else {"probe": probe(seed, fault)}
        return simulate(oven(seed, **options), 2 * DAY + 1.2 * kelvin_s, **where)

    detection(name, kind, make_log, 2 * DAY, limit_k * kelvin_s, kelvin_s, "K")


def faults():
    print(f"Faults, {RUNS} runs each")
    sudden("step to 1 K above the band", step(DAY, 2))
    sudden("the same, without doors", step(DAY, 2), doors_per_day=0)
    sudden("step to 1 K below the band", step(DAY, -2))
    sudden("door left open, 10 K down", step(DAY, -10))
    sudden("heater fails", lambda t: 47 * (math.exp(-max(t - DAY, 0) / (2 * HOUR)) - 1))
    sudden("warm-up stalls 5 K short", warm_up(47, 20 * MINUTE, 5), start_s=0)
    slow("ramp of 0.1 K a day", "drift", 0.1, 0.7)
    slow("ramp of 0.5 K a day", "drift", 0.5, 1)
    slow("sensor drifts 0.1 K a day", "reference", 0.1, 1)
    slow("sensor drifts 2 K a day", "reference", 2, 1)


def replay_speed():
    log = simulate(oven(0), 31 * DAY, probe=probe(0))
    rows = zip(log.time_ms, log.temperature_c, log.reference_c, strict=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "month.csv")
        lines = [f"{iso_time(time_ms)},{value},{reference}" for time_ms, value, reference in rows]
        path.write_text("\n".join(["time,temperature_c,reference_c", *lines]))
        started_s = time.perf_counter()
        command = [AGEWATCH, "replay", path, "--target", str(TARGET_C), "--json"]
        subprocess.run(command, check=True, capture_output=True)
        print(f"The command, on a month of minutes: {time.perf_counter() - started_s:.2f} s")
    started_s = time.process_time()
    replayed(log)
    each_us = (time.process_time() - started_s) / len(log.time_ms) * 1e6
    print(f"The rules alone, reference probe included: {each_us:.1f} µs a reading")


if __name__ == "__main__":
    false_notifications()
    faults()
    replay_speed()
