"""What 20 silent ovens cost the other 80, each on its own connection at 1 Hz."""

import time

from agewatch.units import iso_time
from benchmarks import peers
from benchmarks.rig import full_service, simulated_ovens

SECONDS = 60
SILENT = range(0, 100, 5)
ANSWERING = [number for number in range(100) if number not in SILENT]


def main():
    with simulated_ovens(100, SILENT) as ports:
        with full_service(ports) as service:
            time.sleep(peers.SETTLE_S)
            from_ms = time.time_ns() // 10**6
            time.sleep(SECONDS + 2)
            period = {"from": iso_time(from_ms), "to": iso_time(from_ms + SECONDS * 1000 - 1)}
            good = sum(
                row["status"] == "ok"
                for number in ANSWERING
                for row in service.get(f"/api/ovens/oven-{number}/readings", **period)
            )
        other = peers.collectd(ports, SECONDS)
    due = len(ANSWERING) * SECONDS
    print(f"agewatch: {good} of {due} polls ({good / due:.1%})")
    print("collectd:", f"{other[1] / due:.1%}" if other else "not installed")


if __name__ == "__main__":
    main()
