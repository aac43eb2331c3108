"""Bytes per poll at rest, and the time to chart a year of one oven at 5 s."""

import statistics
import time
from contextlib import closing

import numpy as np
from scipy.signal import lfilter

from agewatch.store import packing, readings
from agewatch.store.database import Database
from agewatch.types import Channel, Reading, Status
from agewatch.units import DAY_MS, iso_time
from benchmarks.rig import scratch_folder
from tests.support.service import RunningService, oven_table

OVEN = Channel("oven", "oven-1")
YEAR_MS = 365 * DAY_MS
random = np.random.default_rng(1)


def simulated(from_ms, count, interval_ms):
    """Times with a few ms of jitter, and temperatures with drift and noise in every digit."""
    time_ms = from_ms + interval_ms * np.arange(count) + random.integers(0, 8, count)
    wander_k = lfilter([0.013], [1, -0.992], random.normal(size=count))
    return time_ms, 70 + wander_k + random.normal(0, 0.05, count)


def bytes_per_poll(interval_ms, count=500_000):
    """Through the same calls as the service, with one poll in a thousand failing."""
    with scratch_folder() as folder:
        Database.open(folder).close()
        with closing(Database.open(folder)) as db:
            empty = db.path.stat().st_size
            times, values = simulated(1_700_000_000_000, count, interval_ms)
            polls = [
                Reading(OVEN, time_ms, Status.OK, interval_ms, value, 70.0)
                if random.random() > 0.001
                else Reading(OVEN, time_ms, Status.SILENT, interval_ms)
                for time_ms, value in zip(times.tolist(), values.tolist(), strict=True)
            ]
            step = 600_000 // interval_ms
            for start in range(0, count, step):
                with db.write() as conn:
                    readings.append(conn, polls[start : start + step])
                packing.pack(db)
            db.shrink()
        return (db.path.stat().st_size - empty) / count


def chart_ms(service, now_ms, step):
    period = {"from": iso_time(now_ms - YEAR_MS), "to": iso_time(now_ms), "step": step}
    timings = []
    for _ in range(5):
        start_s = time.perf_counter()
        rows = service.get("/api/ovens/oven-1/readings", **period)
        timings.append(1000 * (time.perf_counter() - start_s))
    return f"{len(rows)} points in {statistics.median(timings):.0f} ms"


def main():
    for interval_ms, count in ((1000, 500_000), (5000, 200_000), (60_000, 40_000)):
        print(
            f"Every {interval_ms / 1000:g} s: {bytes_per_poll(interval_ms, count):.2f} bytes a poll"
        )
    now_ms = time.time_ns() // 10**6
    with scratch_folder() as folder:
        table = oven_table("oven-1", folder / "unplugged", interval="5s")
        with closing(RunningService(folder, table)) as service:
            for years in (range(1), range(1, 10)):
                with closing(Database.open(service.data_dir)) as db:
                    for year in years:
                        record = simulated(now_ms - (year + 1) * YEAR_MS, YEAR_MS // 5000, 5000)
                        packing.fill_gaps(db, OVEN, *record)
                service.start()
                charts = ", ".join(chart_ms(service, now_ms, step) for step in ("6h", "1h"))
                size_mb = db.path.stat().st_size / 1e6
                print(f"A year's chart with {years.stop} stored ({size_mb:.0f} MB): {charts}")
                service.stop()


if __name__ == "__main__":
    main()
