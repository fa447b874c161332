import logging

import pytest

from tests.gateway.conftest import FAST_SMALL_LINE, SHORT_WAITS


@pytest.fixture
def file(make_config, caplog):
    """Small trays on a fast machine, so that faults often meet a handshake."""
    caplog.set_level(logging.INFO)
    small = {"tray_type": "24"}
    sections = FAST_SMALL_LINE | {
        "tray_types": {"24": {"rows": 6, "cols": 4}, "200-wide": {"rows": 3, "cols": 6}},
        "recipes": {1: {"supply": small, "target": small}},
        "plc": {"poll_interval_ms": 100},
    }
    gaps = {"gap_percent": {"min": 5, "max": 25}, "scan_ms": 20}
    return make_config(**sections, simulator=SHORT_WAITS | gaps)
