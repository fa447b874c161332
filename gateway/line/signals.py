"""This module derives the gateway's requests to the PLC from each status, so none can be lost."""

from gateway.line.guards.stops import activity_of
from gateway.line.inspections import requested
from gateway.line.ledger import Ledger
from gateway.line.records import Outcome, TrayRecord
from plc.layout import Activity, Signals, Status
from vision.occupancy import TrayKind


def signals_for(ledger: Ledger, status: Status, activity: Activity, heartbeat: int) -> Signals:
    request = requested(status)

    def inspected(kind: TrayKind) -> int:
        return request[1] if request and request[0] is kind and ledger.tray(*request) else 0

    def closed_as(kind: TrayKind, number: int, outcome: Outcome) -> int:
        tray = ledger.tray(kind, number)
        return number if tray and _as_released(tray) is outcome else 0

    def in_doubt(kind: TrayKind, number: int) -> int:
        if tray := ledger.tray(kind, number):
            is_verified = kind is TrayKind.TARGET and number == ledger.evidence.verifying
            is_in_doubt = tray.outcome in (Outcome.IN_DOUBT, Outcome.REMOVED)
            return number if is_verified or is_in_doubt else 0
        # While the PLC is busy with another inspection, this tray's may be the next in line.
        return number if request is None else 0

    target, supply = TrayKind.TARGET, TrayKind.SUPPLY
    unsure = closed_as(target, status.target, Outcome.UNSURE)
    # Layout 1 cannot tell an untouched tray from another unsure one.
    is_untouched = (
        status.layout_version >= 2 and (t := ledger.tray(target, unsure)) and t.is_passed_on
    )
    return Signals(
        heartbeat=heartbeat,
        activity=activity,
        target_inspected=inspected(target),
        supply_inspected=inspected(supply),
        reinspect_target=in_doubt(target, status.target) or in_doubt(target, status.next_target),
        reinspect_supply=in_doubt(supply, status.supply),
        target_complete=closed_as(target, status.target, Outcome.COMPLETE),
        target_unsure=0 if is_untouched else unsure,
        change_supply=closed_as(supply, status.supply, Outcome.USED_UP),
        target_untouched=unsure if is_untouched else 0,
        stop_code=activity_of(ledger.stop) if ledger.stop else 0,
        grippers_out=sum(1 << (each.gripper - 1) for each in ledger.evidence.grippers_out),
        epoch=ledger.line.epoch,
    )


def _as_released(tray: TrayRecord) -> Outcome | None:
    if tray.outcome is Outcome.OUT_OF_REACH:
        return Outcome.USED_UP
    return tray.finished_as if tray.outcome is Outcome.SEEN_AGAIN else tray.outcome
