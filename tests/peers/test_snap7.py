import json

import pytest
from snap7 import Client
from snap7.type import Parameter

from plc.schema import Block


def start(line, pdu_bytes):
    command, status = (line.block_files[block] for block in (Block.COMMAND, Block.STATUS))
    port = line.file.config.plc.s7.port
    line.start_peer(
        "snap7/bin/python", "snap7_server.py", port, pdu_bytes, 100, command, 101, status
    )
    return port


@pytest.mark.parametrize("pdu_bytes", [240, 480, 960])
def test_trays_are_filled_through_the_cpp_server(line, pdu_bytes):
    port = start(line, pdu_bytes)
    with Client() as client:
        client.set_param(Parameter.PDURequest, 960)
        assert client.connect("127.0.0.1", 0, 1, port).pdu_length == pdu_bytes
    line.fill_large_trays()


def test_doctor_tells_a_missing_block_from_a_short_one_on_the_cpp_server(line, plugpath):
    line.block_files[Block.COMMAND].write_bytes(bytes(line.memory[Block.COMMAND][:1000]))
    start(line, 480)
    line.configure(plc={"s7": {"status_db": 7}})
    printed = plugpath(["doctor", "--json", "--config", line.file.path], status=1)
    found = {
        finding["check"]: finding["message"] for finding in json.loads(printed.out)["findings"]
    }
    assert "does not exist" in found["status block"]
    assert "it has 1000 bytes instead of 3264" in found["command block"]
