"""Time and memory of `agewatch read` on long simulated curves, and of reading a year's log.

Run with `python -m benchmarks.long_curve`. It fails if a million text rows take 5 s or 500 MB.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl

from agewatch.drivers.files import read_temperature_log

MOST_S, MOST_MB = 5, 500
LAYOUTS = {
    "testXpert, tabs": (
        '"Probenbreite b0"\t4\t"mm"\n"Probendicke a0"\t2\t"mm"\n'
        '"Prüfzeit"\t"Standardweg"\t"Standardkraft"\t"Dehnung"\t"Traverse abs."\n'
        '"s"\t"mm"\t"N"\t"%"\t"mm"\n',
        lambda s, mm, n: f"{s:.4f}\t{mm:.6g}\t{n:.6g}\t{5 * mm:.6g}\t{700 + mm:.3f}\n",
    ),
    "Bluehill, quoted decimal commas": (
        'Length;"20,0";mm\nWidth;"4,0";mm\nThickness;"2,0";mm\n\n'
        "Time;Extension;Load\n(s);(mm);(N)\n",
        lambda s, mm, n: f'"{s:.5f}";"{mm:.5f}";"{n:.5f}"\n'.replace(".", ","),
    ),
    "aligned with spaces": (
        "Length  20  mm\nArea  8  mm2\nTime (s)  Extension (mm)  Load (N)\n",
        lambda s, mm, n: f"{s:14.5e}{mm:14.5e}{n:14.5e}\n",
    ),
}


def read_curve(path: Path, layout: str, rows: int) -> tuple[float, float]:
    header, line = LAYOUTS[layout]
    with path.open("w", encoding="cp1252") as file:
        file.write(header)
        file.writelines(line(10 * n / rows, 80 * n / rows, 64 * n / rows) for n in range(rows))
    return measure(path, rows)


def read_workbook(path: Path, rows: int) -> tuple[float, float]:
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("Values")
    sheet.append(("Time (s)", "Strain (%)", "Stress (MPa)"))
    for n in range(rows):
        sheet.append((10 * n / rows, 400 * n / rows, 8 * n / rows))
    workbook.save(path)
    return measure(path, rows)


def measure(path: Path, rows: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes of the whole command."""
    command = [Path(sys.executable).with_name("agewatch"), "read", path, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        (specimen,) = json.loads(process.stdout.read())["specimens"]
        _, _, usage = os.wait4(process.pid, 0)
    assert specimen["curve_rows"] == rows
    assert abs(specimen["elongation_at_break_pct"] - 400) < 0.1
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def read_log(days: int) -> float:
    zone, start = ZoneInfo("Europe/Berlin"), datetime(2025, 1, 1, tzinfo=UTC)
    moments = ((start + timedelta(minutes=n)).astimezone(zone) for n in range(days * 1440))
    lines = (f"{moment:%d.%m.%Y %H:%M};70,{moment.minute:02}\n" for moment in moments)
    data = ("Zeit;Temperatur (°C)\n" + "".join(lines)).encode()
    started = time.process_time()
    log = read_temperature_log(data, "log.csv", zone)
    assert len(log.time_ms) == days * 1440
    return time.process_time() - started


def main() -> None:
    within_limits = True
    with tempfile.TemporaryDirectory() as folder:
        for layout in LAYOUTS:
            for rows in (250_000, 500_000, 1_000_000):
                seconds, megabytes = read_curve(Path(folder) / "curve.txt", layout, rows)
                print(f"{layout:32} {rows:>9,} rows {seconds:5.2f} s CPU {megabytes:4.0f} MB")
                within_limits &= seconds < MOST_S and megabytes < MOST_MB
        seconds, megabytes = read_workbook(Path(folder) / "curve.xlsx", 1_000_000)
        print(f"{'xlsx':32} 1,000,000 rows {seconds:5.2f} s CPU {megabytes:4.0f} MB")
    for days in (30, 365):
        print(f"log of one-minute rows, {days} days: {read_log(days):.2f} s CPU")
    sys.exit(0 if within_limits else f"over the limit of {MOST_S} s or {MOST_MB} MB")


if __name__ == "__main__":
    main()
