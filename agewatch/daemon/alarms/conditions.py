"""Alarms that come from no reading: calibrations falling due, and the service's own troubles."""

from datetime import timedelta

from agewatch.daemon.alarms.book import AlarmBook
from agewatch.daemon.alarms.monitor import oven_of, subject_of
from agewatch.daemon.alarms.rules.watch import KINDS
from agewatch.daemon.config.devices import OvenConfig, ProbeConfig
from agewatch.daemon.lab import Lab
from agewatch.units import to_datetime

_CALIBRATION = "calibration"
_NOTICE = timedelta(days=14)


def check_calibrations(lab: Lab, book: AlarmBook) -> None:
    now_ms = lab.clock.now_ms()
    horizon = to_datetime(now_ms, lab.config.service.zone).date() + _NOTICE
    thermometers: list[OvenConfig | ProbeConfig] = [*lab.config.ovens, *lab.config.probes]
    due = {
        subject_of(device): device
        for device in thermometers
        if device.calibration_due and device.calibration_due <= horizon
    }
    for name, device in due.items():
        if (_CALIBRATION, name) not in book.open:
            finding = f"{name} is due for calibration on {device.calibration_due:%a %Y-%m-%d}."
            book.raise_alarm(_CALIBRATION, name, oven_of(device), finding, now_ms)
    for kind, name in list(book.open):
        if kind == _CALIBRATION and name not in due:
            book.clear(kind, name, f"{name} is no longer due for calibration.")


def check_troubles(lab: Lab, book: AlarmBook, *, all_heard: bool) -> None:
    """Until `all_heard`, a trouble from before a restart may just not have been reported yet."""
    current = lab.troubles.current()
    for (kind, subject), message in current.items():
        if (kind, subject) not in book.open:
            # A file name in a message may hold bytes that the store would refuse.
            finding = message.encode(errors="replace").decode()
            book.raise_alarm(kind, subject, None, finding, lab.clock.now_ms())
    for kind, subject in book.open.keys() - current.keys():
        if kind in KINDS or kind == _CALIBRATION:
            continue
        if lab.troubles.is_resolved(kind, subject):
            book.clear(kind, subject, "This is in order again.")
        elif all_heard:
            book.clear(kind, subject, "This has not recurred since the service restarted.")
