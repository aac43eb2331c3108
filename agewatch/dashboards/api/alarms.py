"""Listing, acknowledging and shelving alarms."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request
from pydantic import BaseModel, ConfigDict

from agewatch.daemon.alarms.engine import AlarmEngine
from agewatch.dashboards.deps import Actor
from agewatch.store.alarms import Alarm
from agewatch.units import iso_time, parse_duration_s

router = APIRouter()


async def _engine(request: Request) -> AlarmEngine:
    engine: AlarmEngine = request.app.state.alarms
    return engine


AlarmsDep = Annotated[AlarmEngine, Depends(_engine)]


class Acknowledgement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    comment: str = ""


class Shelving(Acknowledgement):
    duration: str


@router.get("/api/alarms")
def list_alarms(engine: AlarmsDep) -> list[dict[str, object]]:
    return [_summary(alarm) for alarm in engine.alarms()]


@router.get("/api/alarms/{alarm_id}")
def show_alarm(engine: AlarmsDep, alarm_id: int) -> dict[str, object]:
    return _details(engine.alarm(alarm_id))


@router.post("/api/alarms/{alarm_id}/acknowledge")
def acknowledge(
    engine: AlarmsDep, actor: Actor, alarm_id: int, body: Acknowledgement | None = None
) -> dict[str, object]:
    return _details(engine.acknowledge(alarm_id, actor, body.comment if body else ""))


@router.post("/api/alarms/{alarm_id}/shelve")
def shelve(engine: AlarmsDep, actor: Actor, alarm_id: int, body: Shelving) -> dict[str, object]:
    return _details(engine.shelve(alarm_id, parse_duration_s(body.duration), actor, body.comment))


def _summary(alarm: Alarm) -> dict[str, object]:
    return {
        "id": alarm.id,
        "oven": alarm.oven,
        "kind": alarm.kind,
        "state": alarm.state,
        "raised": iso_time(alarm.raised_ms),
        "cleared": alarm.cleared_ms and iso_time(alarm.cleared_ms),
        "message": alarm.message,
    }


def _details(alarm: Alarm) -> dict[str, object]:
    return _summary(alarm) | {
        "since": iso_time(alarm.since_ms),
        "by": alarm.actor or None,
        "comment": alarm.comment or None,
        "shelved_until": alarm.shelved_until_ms and iso_time(alarm.shelved_until_ms),
    }
