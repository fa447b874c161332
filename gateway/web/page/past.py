"""This module describes the past as JSON for the live page: trays, the shift and the alarms."""

from collections.abc import Iterable, Sequence

from gateway.journal.history import History, PastStop, PastTray
from gateway.journal.present_shift import PresentShift
from gateway.line.guards.stops import activity_of, condition_of
from gateway.line.records import AlarmRecord, JobState
from gateway.web.page.scenes import Json, past_scene

# The page lists this many trays, and this many alarms. A longer list reaches further back, but each
# request reads more rows. The values are a judgement.
_RECENT_TRAYS, _RECENT_ALARMS = 30, 50
# The saving over fixed order is computed from this many used-up supply trays. More trays give a
# steadier figure, which follows a change more slowly. The value is a judgement.
_SUPPLIES_FOR_SAVING = 5


def recent_trays(history: History) -> Json:
    supplies = [past.record for past in history.latest_supplies(_SUPPLIES_FOR_SAVING)]
    travel_mm = sum(supply.travel_mm for supply in supplies)
    fixed_order_mm = sum(supply.fixed_order_mm for supply in supplies)
    return {
        "version": 1,
        "trays": [_summary(past) for past in history.latest_targets(_RECENT_TRAYS)],
        "saving": 1 - travel_mm / fixed_order_mm if fixed_order_mm else None,
    }


def one_tray(history: History, row_id: int) -> Json | None:
    if (past := history.target(row_id)) is None:
        return None
    scenes = [past_scene(job.record) for job in history.jobs_of(past.record)]
    return {"version": 1, **_summary(past), "scenes": scenes}


def _summary(past: PastTray) -> Json:
    names = ("number", "recipe", "outcome", "seedlings", "culls", "travel_mm", "working_seconds")
    return {
        "id": past.id,
        "closed_at": past.closed_at.isoformat(),
        **{
            name: getattr(past.record, name)
            for name in (*names, "lot", "doubt", "reason", "fill_percent")
        },
    }


def shift(totals: PresentShift, grippers: Iterable[int]) -> Json:
    names = ("trays", "unsure_trays", "seedlings", "culls", "trays_per_hour", "seedlings_per_hour")
    return {
        "version": 1,
        "name": totals.name,
        "began_at": totals.began_at.isoformat(),
        **{name: getattr(totals, name) for name in names},
        "grippers": [
            {
                "number": number,
                "missed": totals.failures[number, JobState.MISSED],
                "dropped": totals.failures[number, JobState.DROPPED],
            }
            for number in sorted(grippers)
        ],
    }


def alarms(history: History | None, in_memory: Sequence[AlarmRecord], confirm_recipe: int) -> Json:
    """Lists alarms and stops together: first the active ones, and then the newest.

    The alarms in memory are newer than the journal's. A stored one that is open and not in memory
    was active when plugpath ended, so its end is unknown.
    """
    stored = history.latest_alarms(_RECENT_ALARMS) if history else []
    stops = history.latest_stops(_RECENT_ALARMS) if history else []
    known = {alarm.key for alarm in in_memory}
    found = [
        *(_alarm(alarm, is_active=not alarm.closed_at) for alarm in in_memory),
        *(_alarm(alarm, is_active=False) for alarm in stored if alarm.key not in known),
        *(_stop(stop, confirm_recipe) for stop in stops),
    ]
    found.sort(key=lambda alarm: (alarm["active"], alarm["opened_at"]), reverse=True)
    return {"version": 1, "alarms": found[:_RECENT_ALARMS], "complete": history is not None}


def _alarm(alarm: AlarmRecord, *, is_active: bool) -> Json:
    names = ("code", "facts", "severity", "detail", "opened_at", "closed_at", "times")
    return {name: getattr(alarm, name) for name in names} | {"active": is_active, "stop": None}


def _stop(past: PastStop, confirm_recipe: int) -> Json:
    stop, condition = past.record, condition_of(past.record, confirm_recipe)
    severity = condition.severity.name.lower()
    alarm = AlarmRecord(
        stop.code, condition.facts, severity, stop.detail, past.opened_at, past.closed_at
    )
    return _alarm(alarm, is_active=not stop.cleared) | {"stop": activity_of(stop).value}
