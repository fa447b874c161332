"""Bad input gives a clear error, writes nothing to the PLC, and leaves the service running."""

import json
import socket

import pytest

from plc import layout
from plc.schema import Block
from tests.plc_thread import plc_in_thread
from tests.system.line import S7_ONLY
from tools.line import wait_for

POST = "/api/v1/occupancy"
FULL = "11111111\n" * 16


@pytest.fixture
def machine(line):
    """A running PLC whose memory the test can see, and whose camera the test plays."""
    with plc_in_thread(line.file) as machine:
        yield machine


def post(line, query, body, headers=None):
    status, text = line.request(f"{POST}?{query}", body.encode(), headers)
    return status, json.loads(text)["message"]


@S7_ONLY
def test_a_bad_config_never_touches_the_plc(line, machine):
    before = bytes(machine.memory[Block.COMMAND])
    line.file.path.write_text(line.file.path.read_text().replace("max: 600", "max: 60"))
    assert line.start("run").wait(30) == 2
    assert "outside the axis limits" in line.log()
    assert machine.memory[Block.COMMAND] == before


def test_bad_occupancy_is_refused_and_good_occupancy_still_works(line, machine):
    gateway = line.run()
    wait_for(lambda: "occupancy of supply tray 1" in line.request("/readyz")[1])
    supply = "kind=supply&tray=1"
    for query, body, status, message in [
        (supply, FULL.replace("1", "7", 1), 400, "line 1, column 1: '7' is not a cell code"),
        (supply, FULL + "111\n", 400, "line 17 has 3 cells"),
        (supply, "11\n11\n", 400, "recipe 1 expects 16 rows x 8 columns"),
        (supply, "", 400, "no rows"),
        (supply, "1" * 1_100_000, 400, "larger than 1024 KiB"),
        (supply, json.dumps({"tray": 2, "grid": FULL.split()}), 400, "2 in the body but 1"),
        ("", FULL, 400, "does not name its tray"),
        ("kind=supply&number=1", FULL, 400, "'number'"),
        ("kind=supply&tray=2", FULL, 409, "The PLC is waiting for supply tray 1"),
    ]:
        answer = post(line, query, body)
        assert (answer[0], message in answer[1]) == (status, True), answer
        assert message in line.log()
    assert post(line, supply, FULL, {"Origin": "http://page.invalid"})[0] == 403
    for stray_bytes in (b"\x03\x00\xff\r\n\r\n", b"POST /api/v1/occupancy HTTP/1.1\r\nContent-"):
        with socket.create_connection(("127.0.0.1", line.file.config.http.port)) as stray:
            stray.sendall(stray_bytes)
    assert not any(machine.memory[Block.COMMAND][layout.HEADER.offset :])
    assert line.metrics()["occupancy_results_total:invalid"] == 8

    assert post(line, supply, FULL) == (200, "supply tray 1 inspected: 128 healthy.")
    wait_for(lambda: post(line, "kind=target&tray=1", "0" + FULL[1:])[0] == 200)
    wait_for(lambda: machine.report.jobs_run == 1)
    assert gateway.poll() is None
    assert "Traceback" not in line.log()


def test_without_a_plc_a_result_is_turned_away_with_the_reason(line):
    line.run()
    wait_for(lambda: "nothing listens" in line.log())
    status, message = post(line, "kind=supply&tray=1", FULL)
    assert (status, "Cannot connect to the PLC" in message) == (503, True)


@S7_ONLY
def test_with_a_token_only_its_holder_may_send_occupancy(line, monkeypatch):
    monkeypatch.setenv("LINE_TOKEN", "s3cret")
    line.configure(http={"token": {"env": "LINE_TOKEN"}}, log={"level": "debug"})
    line.run()
    for headers in (None, {"Authorization": "Bearer wrong"}, {"Authorization": "s3cret"}):
        assert post(line, "kind=supply&tray=1", FULL, headers)[0] == 401
    assert line.report(line.simulate(1))["trays_completed"] == 1
    assert "s3cret" not in line.log() + line.log("simulate") + line.request("/metrics")[1]


@pytest.mark.parametrize(
    ("journal", "message"),
    [("plugpath.sqlite3", "in use by another plugpath"), ("other.sqlite3", "Cannot listen on")],
)
@S7_ONLY
def test_a_second_gateway_says_why_it_does_not_start(line, journal, message):
    first = line.run()
    line.configure(journal={"file": journal})
    assert line.start("run").wait(30) == 1
    assert message in line.log()
    assert first.poll() is None


@S7_ONLY
def test_doctor_sees_what_reaches_a_running_gateway(line, machine, plugpath):
    def doctor(status):
        return plugpath(["doctor", "--config", line.file.path], status).out

    line.run()
    wait_for(lambda: "occupancy of supply tray 1" in line.request("/readyz")[1])
    assert "no result has come" in doctor(0)
    post(line, "kind=supply&tray=1", "11")
    assert "No result has been accepted (1 invalid)" in doctor(1)
    post(line, "kind=supply&tray=1", FULL)
    report = doctor(0)
    assert "1 accepted, 1 invalid" in report
    assert "A plugpath gateway is driving this PLC now" in report
