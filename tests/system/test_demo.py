import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tools.line import DIRECT, PLUGPATH

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_demo_fills_a_campaign_with_a_supply_change_in_mid_tray(tmp_path, protocol):
    output = run(*PLUGPATH, "demo", "--protocol", protocol, "--speed", "500", cwd=tmp_path)
    assert len(re.findall(r"^Tray +\d+: .* path .* cycle ", output, re.MULTILINE)) == 8
    assert "used up in the middle of tray" in output
    assert re.search(r"Path length: +\d+\.\d+ m.*\nCycle time: +\d+\.\d s", output)
    assert 5 < float(re.search(r"Saving over fixed order: +([\d.]+)%", output)[1]) < 20
    assert re.search(r"Violations: +0,", output)
    assert list(tmp_path.iterdir()) == []


def test_the_demo_runs_from_a_wheel_without_the_checkout(tmp_path):
    python = sys.executable
    subprocess.run([python, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    run(python, "-m", "venv", "--without-pip", tmp_path / "venv")
    (site_packages,) = tmp_path.glob("venv/lib/*/site-packages")
    pip = (python, "-m", "pip", "-q", "--python", tmp_path / "venv/bin/python")
    subprocess.run([*pip, "install", "--no-index", "--no-deps", wheel], check=True)
    # Borrows the dependencies, so that no download is needed. A folder added this way does not
    # have its own .pth files read, which keeps the editable install of the checkout out.
    (site_packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    where = run(tmp_path / "venv/bin/python", "-c", "import plc; print(plc.__file__)", cwd=tmp_path)
    assert where.startswith(str(site_packages))
    output = run(tmp_path / "venv/bin/plugpath", "demo", "--trays=1", "--speed=500", cwd=tmp_path)
    assert "Trays filled:" in output
    for command in ("init .", "export-plc --config plugpath.yaml --out plc"):
        run(tmp_path / "venv/bin/plugpath", *command.split(), cwd=tmp_path)


def test_the_demo_can_keep_running_with_its_page(tmp_path):
    command = [*PLUGPATH, "demo", "--keep-running", "--trays", "1", "--speed", "500"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as demo:
        try:
            address = next(line for line in demo.stdout if "Live page" in line).split()[-1]
            next(line for line in demo.stdout if line.startswith("Tray   3"))
            with DIRECT.open(address) as page:
                assert b"<svg" in page.read()
        finally:
            demo.terminate()
        assert "Trays filled" in demo.stdout.read()
    assert demo.returncode == 0


@pytest.mark.parametrize(("option", "grippers"), [("--transplant", 6), ("--grippers=3", 3)])
def test_the_demo_shows_grippers_that_act_together(tmp_path, option, grippers):
    output = run(*PLUGPATH, "demo", option, "--trays=1", "--speed=500", cwd=tmp_path)
    assert f"with {grippers} grippers" in output
    assert re.search(r"Violations: +0,", output)
    if option == "--transplant":  # One gripper at a time cannot exceed 3,600.
        assert int(re.search(r"Plants per hour: +([\d,]+)", output)[1].replace(",", "")) > 3600


def test_the_demo_plays_a_day_with_one_press_for_its_poor_lot(tmp_path):
    output = run(*PLUGPATH, "demo", "--day", "--speed=200", cwd=tmp_path, timeout=120)
    assert re.findall(r"^Lot (\S+) begins", output, re.MULTILINE) == ["A-204", "A-205", "B-117"]
    assert re.search(r"^Stop 10[34] .* at lot A-205: the operator confirms", output, re.MULTILINE)
    assert "selects recipe 2" in output
    assert re.search(r"Presses of the button: +1\n", output)
    assert re.search(r"Violations: +0,", output)
    assert list(tmp_path.iterdir()) == []
