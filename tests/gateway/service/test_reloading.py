"""Which changes hold a reload back. `tests/system/test_reload.py` has the running line."""

import ssl

import pytest

from gateway.config.load import load_config
from gateway.config.sources import photo_settings
from gateway.service.reloading import keys_that_need_a_restart
from plc.link import Protocol
from vision.occupancy import OccupancyError, TrayKind

OPCUA = pytest.mark.parametrize("protocol", [Protocol.OPCUA])


@pytest.mark.parametrize(
    ("sections", "keys"),
    [
        ({"log": {"level": "debug"}, "planner": {"seed": 3}, "simulator": {"scan_ms": 5}}, []),
        ({"vision": {"mirror": "left_right"}, "name": "New"}, ["vision.mirror"]),
        ({"vision": {"codes": {"weak": 7}}}, ["vision.codes.weak"]),
        (
            {"plc": {"s7": {"slot": 2}}, "journal": {"file": "other.sqlite3"}},
            ["journal.file", "plc.s7.slot"],
        ),
    ],
)
def test_each_key_that_needs_a_restart_is_named(make_config, sections, keys):
    assert keys_that_need_a_restart(make_config(), make_config(**sections)) == keys


def test_a_photo_for_a_recipe_that_a_reload_has_removed_is_refused(make_config):
    with pytest.raises(OccupancyError, match="removed recipe 3"):
        photo_settings(make_config(), 3, TrayKind.TARGET)


@pytest.fixture
def with_secrets(make_config, tmp_path):
    certificates = tmp_path / "certificates"
    (tmp_path / "trusted").mkdir()
    (tmp_path / "trusted/cpu.der").write_bytes((certificates / "simulator.der").read_bytes())
    (tmp_path / "authority.pem").write_text(as_pem(certificates / "simulator.der"))
    for name in ("token.txt", "mqtt.txt"):
        (tmp_path / name).write_text(f"the first secret in {name}")
    login = {"user": "line", "password": {"file": "mqtt.txt"}}
    return make_config(
        plc={"opcua": {"trusted_folder": "trusted"}},
        http={"token": {"file": "token.txt"}},
        vision={"source": "mqtt", "mqtt": {"tls": True, "ca_file": "authority.pem", **login}},
    )


def as_pem(path):
    return ssl.DER_cert_to_PEM_cert(path.read_bytes())


def changed_since(file):
    return keys_that_need_a_restart(file, load_config(file.path))


@OPCUA
@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("token.txt", "http.token"),
        ("mqtt.txt", "vision.mqtt.password"),
        ("opcua-password.txt", "plc.opcua.password"),
    ],
)
def test_a_changed_secret_is_named_by_its_key(with_secrets, tmp_path, name, key):
    (tmp_path / name).write_text("quite another secret")
    assert changed_since(with_secrets) == [key]


@OPCUA
def test_a_changed_certificate_is_named_by_its_key(with_secrets, tmp_path):
    certificates = tmp_path / "certificates"
    (tmp_path / "trusted/cpu.der").write_bytes((certificates / "plugpath.der").read_bytes())
    (tmp_path / "authority.pem").write_text(as_pem(certificates / "plugpath.der"))
    for ending in ("der", "key.pem"):
        (certificates / f"simulator.{ending}").replace(certificates / f"plugpath.{ending}")
    assert changed_since(with_secrets) == [
        "plc.opcua.certificate",
        "plc.opcua.trusted_folder",
        "vision.mqtt.ca_file",
    ]
