"""This module begins and ends stops, words them, and tells confirming from trying again.

A stop stands for as long as its cause does. Leaving and entering automatic mode only tries again,
because a door or an emergency stop does that too. Two deliberate acts confirm what the
stop shows: a press of the button, and selecting the recipe `guards.confirm_recipe`.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from gateway.line.codes import Facts
from gateway.line.evidence import GripperOut, OperatorInput
from gateway.line.ledger import Ledger
from gateway.line.messages import Condition, Severity, State
from gateway.line.records import StopCode, StopRecord
from planner.tray import Cell
from plc.layout import Activity, Status

# `{subject}` is the stop's gripper numbers, recipe number or lot.
_FOR_OPERATOR = {
    StopCode.GRIPPER_MISSES: "Gripper {subject} keeps coming up empty. Check the gripper and its "
    "air, and that the supply tray has plants that are not too dry. {retry}",
    StopCode.GRIPPER_DROPS: "Gripper {subject} keeps dropping seedlings. Check the gripper, and "
    "clear away the fallen plants. {retry}",
    StopCode.UNLIKELY_TARGETS: "The camera shows an unlikely number of gaps in the target trays. "
    "Compare with the tray. If the picture is wrong, clean the camera and its light. A press "
    "means: this lot really is like that. A tray that shows no plants then passes untouched. "
    "{confirm}",
    StopCode.EMPTY_SUPPLIES: "The camera shows few plants in the supply trays. Compare with the "
    "tray. If the picture is wrong, clean the camera and its light, and check the tray that has "
    "left. If the tray has next to no plants, change it. A press means: these supply "
    "trays really are partly used. {confirm}",
    StopCode.CAMERA_REPEATS: "The camera sends the picture of an earlier tray. Restart the vision "
    "station. The line goes on with the first new picture; a press changes nothing.",
    StopCode.UNREADABLE_TRAYS: "The camera cannot judge the trays. Check that they are the right "
    "trays, and clean the camera and its light. A press means: let this tray pass untouched. "
    "{confirm}",
    StopCode.SUPPLY_NOT_CHANGED: "The recipe has changed to {subject}, but the supply tray has "
    "not. Change the supply tray. A press means: this supply tray holds the right crop. {confirm}",
    StopCode.LOTS_MIXED: "The supply tray is not of lot {subject}. Put in a supply tray of that "
    "lot. A press means: this lot has no more supply, so its trays leave with gaps. {confirm}",
    StopCode.PLUGS_STUCK: "Gripper {subject} cannot lift the last plugs of the supply tray, in "
    "rows {rows} and columns {cols}. If the plugs are sound, check the gripper and its air. A "
    "press means: try twice more, and change the supply tray if that fails. {confirm}",
    StopCode.GRIPPER_BLOCKED: "Gripper {subject} still shows a plug after it has let go. Clean the "
    "gripper and its sensor. The line goes on once it is empty; a press changes nothing.",
    StopCode.LOTS_UNREAD: "The lot codes of the trays are not being read. Check the labels "
    "and the scanner. A press means: let the tray without a code leave untouched. {confirm}",
    StopCode.TRAYS_NOT_FILLED: "The finished tray still shows gaps. Look at it: check that the "
    "trays lie the right way round, the grippers and the camera. If the plants went into the wrong "
    "cells, call the engineer. A press means: the cause is mended, so try the next tray. {confirm}",
}
_RETRY = "A press of the button tries again, and so does leaving and entering automatic mode."
_CONFIRM = "Without a button, select recipe {} and then your recipe again."
_PUT_BACK = "Check it. While no other stop is shown, a press of the button tries it again."
_LEFT_OUT = {
    StopCode.GRIPPER_MISSES: f"kept coming up empty. {_PUT_BACK}",
    StopCode.GRIPPER_DROPS: f"kept dropping plugs. {_PUT_BACK}",
    StopCode.GRIPPER_BLOCKED: "still shows a plug after it has let go. Clean it and its sensor.",
}
# These belong to an ordinary day, so they are no errors.
_ROUTINE = (StopCode.SUPPLY_NOT_CHANGED, StopCode.LOTS_MIXED, StopCode.PLUGS_STUCK)


class Cause(NamedTuple):
    """A cause is a reason to hold the line. Its fields are those of a `StopRecord`."""

    code: StopCode
    subject: str
    detail: str


class Act(Enum):
    """This is what the operator has done about a stop, or about a gripper that is left out."""

    TRY_AGAIN = auto()
    CONFIRM = auto()


def hold_line(ledger: Ledger, status: Status, causes: Sequence[Cause]) -> None:
    """Keeps the present stop while its cause lasts, and otherwise stops for the first cause."""
    stop = ledger.stop
    if stop and not any((c.code, c.subject) == (stop.code, stop.subject) for c in causes):
        ledger.put_stop(replace(stop, cleared=True))
    if ledger.stop is None and causes:
        ledger.put_stop(StopRecord(ledger.evidence.stops + 1, *causes[0]))
        ledger.note(stops=ledger.evidence.stops + 1)
    if not (ledger.stop or ledger.evidence.grippers_out):
        ledger.note(operator=None)
    elif ledger.stop is not stop or ledger.evidence.operator is None:
        await_operator(ledger, status)


def await_operator(ledger: Ledger, status: Status) -> None:
    """Whatever the operator did before this moment does not answer what is shown from now on."""
    ledger.note(operator=OperatorInput(ledger.line.epoch, status.acknowledged, status.ready))


def watch_operator(ledger: Ledger, status: Status, confirm_recipe: int, *, is_deaf: bool) -> None:
    """While `is_deaf`, a press is passed over."""
    if (seen := ledger.evidence.operator) is None:
        return
    # A restart is no act of the operator's, and a PLC that has lost its memory counts from 0 again.
    if seen.epoch != status.epoch:
        seen = OperatorInput(
            status.epoch, status.acknowledged, status.ready, False, seen.has_confirmed
        )
    is_pressed = status.acknowledged != seen.acknowledged and not is_deaf
    ledger.note(
        operator=OperatorInput(
            *(status.epoch, status.acknowledged, status.ready),
            has_left_automatic=seen.has_left_automatic or (seen.ready and not status.ready),
            has_confirmed=seen.has_confirmed or is_pressed or status.recipe == confirm_recipe,
        )
    )


def take_act(ledger: Ledger, status: Status) -> Act | None:
    """Returns each of the operator's acts once."""
    seen = ledger.evidence.operator
    if seen is None or not (seen.has_confirmed or (seen.has_left_automatic and seen.ready)):
        return None
    await_operator(ledger, status)
    return Act.CONFIRM if seen.has_confirmed else Act.TRY_AGAIN


def activity_of(stop: StopRecord) -> Activity:
    return Activity[stop.code.name]


def area_of(cells: Sequence[Cell]) -> dict[str, str]:
    """Returns the rows and the columns in which the cells lie, such as "3-6" and "1-4"."""
    spans = (dict.fromkeys((min(each), max(each))) for each in zip(*cells, strict=True))
    return dict(zip(("rows", "cols"), ("-".join(map(str, span)) for span in spans), strict=True))


def _facts(stop: StopRecord, confirm_recipe: int) -> Facts:
    # This stop's subject has three parts: the grippers, the rows and the columns.
    parts = stop.subject.split("; ") if stop.code is StopCode.PLUGS_STUCK else [stop.subject]
    named = dict(zip(("subject", "rows", "cols"), parts, strict=False))
    return {**named, "confirm_recipe": confirm_recipe}


def operator_text(stop: StopRecord, confirm_recipe: int) -> str:
    facts, confirm = _facts(stop, confirm_recipe), _CONFIRM.format(confirm_recipe)
    return _FOR_OPERATOR[stop.code].format(**facts, retry=_RETRY, confirm=confirm)


def left_out_text(out: Sequence[GripperOut]) -> str | None:
    texts = (f"Gripper {o.gripper} is left out, because it {_LEFT_OUT[o.code]}" for o in out)
    return " ".join(texts) or None


def condition_of(stop: StopRecord, confirm_recipe: int) -> Condition:
    name = f"Stop {activity_of(stop).value} ({stop.code})"
    return Condition(
        f"{name}: {operator_text(stop, confirm_recipe)} {stop.detail}",
        Severity.WARNING if stop.code in _ROUTINE else Severity.FAULT,
        State.STOPPED,
        code=stop.code,
        facts=_facts(stop, confirm_recipe),
    )
