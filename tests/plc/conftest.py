from dataclasses import replace
from itertools import repeat
from random import Random

import pytest

from plc import codec, layout
from plc.layout import Claim, JobHeader, Move, Progress, Signals
from plc.schema import Block
from plc.sim.device import Device
from plc.sim.machine import SimulatedMachine
from plc.sim.program import shipped_text
from plc.sim.settings import Batch, MachineSettings, TrayPlace
from tests.release.stored_files import PLC_PROGRAMS

EPOCH = 77
SETTINGS = MachineSettings(
    recipe=1,
    supply=TrayPlace(1, 3, (10, 0), (30, 0), (10, 0)),
    target=TrayPlace(1, 3, (110, 0), (130, 0), (110, 0)),
    home_mm=(0, 0),
    waste_bin_mm=(70, 0),
    low_limit_mm=(0, 0),
    high_limit_mm=(200, 0),
    speed_mm_per_second=1000,
    action_seconds=dict.fromkeys([Move.PICK, Move.PLACE, Move.CULL, Move.DISCARD], 0.1),
    weak_cells_cleared=False,
    scan_seconds=0.01,
    conveyor_seconds=0.1,
    supply_change_seconds=0.1,
    inspection_seconds=0.05,
    missed_pick_share=0,
)


class HandDriven:
    """The simulated machine, with supply `110` and target `012`, and the test as its gateway."""

    def __init__(self, program_text, numbers_after=0, settings=SETTINGS):
        self.machine = SimulatedMachine(
            Batch(settings, repeat(("110",)), repeat(("012",))),
            random=Random(0),
            program_text=program_text,
        )
        self.block, self.layout = self.machine.program.block, Device(self.machine.memory).layout
        self.block.parked = True  # As after an earlier job.
        self.report = self.machine.report
        self._signals = Signals(epoch=EPOCH)
        self.machine.advance(1)
        self.write(layout.CLAIM, Claim(numbers_after, EPOCH))
        for inspected in ("supply_inspected", "target_inspected"):
            self.run(0.1)
            self.signal(**{inspected: 1})
        self.run(0.5)

    @property
    def status(self):
        return codec.load(self.layout.status, self.machine.memory[Block.STATUS])

    def write(self, section, record):
        codec.store(section, record, self.machine.memory[Block.COMMAND])

    def signal(self, **signals):
        self._signals = replace(self._signals, heartbeat=self._signals.heartbeat + 1, **signals)
        self.write(self.layout.signals, self._signals)

    def run(self, seconds, *, heartbeat=True):
        pictures = []
        for _ in range(round(seconds / SETTINGS.scan_seconds)):
            if heartbeat:
                self.signal()
            pictures += self.machine.advance(1)
        return pictures

    def offer(self, table, *, written=None, epoch=EPOCH, **header):
        """Returns the verdict. `written` is what reaches the PLC in place of the table."""
        good = JobHeader(1, 1, 1, len(table), number=self.status.newest_offer + 1)
        job = replace(good, **header)
        codec.store_table(self.layout, written or table, self.machine.memory[Block.COMMAND])
        self.write(layout.HEADER, replace(job, crc=codec.job_crc(epoch, job, table)))
        for _ in range(20):  # A program may spread its check over several scans.
            self.machine.advance(1)
            if self.status.offer == job.number:
                return self.status.verdict
        return None

    def finish_job(self):
        while self.status.progress is Progress.RUNNING:
            self.run(0.01)


@pytest.fixture(params=layout.LAYOUTS, ids="layout{}".format)
def program_text(request):
    is_shipped = request.param == layout.LATEST.version
    return shipped_text() if is_shipped else PLC_PROGRAMS[request.param].read_text()


@pytest.fixture
def plc(request, program_text):
    return HandDriven(program_text, getattr(request, "param", 0))


@pytest.fixture
def two_grippers(program_text):
    return HandDriven(
        program_text, settings=replace(SETTINGS, gripper_offsets_mm=((0, 0), (10, 0)))
    )
