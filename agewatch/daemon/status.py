"""The state of a lab as its store has it, for `agewatch status`."""

import shutil
from typing import Any

from agewatch.daemon.instance import is_running
from agewatch.daemon.lab import Lab
from agewatch.daemon.mirror import mirror_status
from agewatch.daemon.ovens import oven_json
from agewatch.daemon.studies.views import studies_json
from agewatch.store import alarms, readings, targets


def lab_status(lab: Lab) -> dict[str, Any]:
    config = lab.config
    with lab.db.read() as conn:
        latest, current = readings.latest(conn), targets.current(conn)
        open_alarms = alarms.open_alarms(conn)
    return {
        "site": config.service.site,
        "running": is_running(config.service.data_dir),
        "url": config.service.url,
        "store_bytes": lab.db.path.stat().st_size,
        "disk_free_bytes": shutil.disk_usage(lab.db.path).free,
        "influxdb": mirror_status(lab, listed=0) if config.influxdb else None,
        "ovens": [oven_json(current[oven.name], latest) for oven in config.ovens],
        "alarms": [
            {key: getattr(alarm, key) for key in ("id", "oven", "kind", "state", "message")}
            for alarm in open_alarms
        ],
        "studies": [_study_json(study["name"], study["fit"]) for study in studies_json(lab)],
    }


def _study_json(name: str, fit: dict[str, Any] | None) -> dict[str, Any]:
    return {
        "name": name,
        "life_h": fit and fit["life_h"]["estimate"],
        "lower_h": fit and fit["life_h"]["lower"],
        "status": fit and fit["status"],
    }
