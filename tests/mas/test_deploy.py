"""The systemd units, with this checkout in the place of /opt/mas."""

import re
import shlex
import shutil
import subprocess

import pytest
from django.core.management import load_command_class

from tests.harness.server import ROOT


@pytest.fixture
def units(tmp_path):
    """Their `mas` only prints its arguments."""
    mas = tmp_path / "mas"
    mas.write_text('#!/bin/sh\necho "$@"\n')
    mas.chmod(0o700)
    for unit in [*ROOT.glob("deploy/*.service"), *ROOT.glob("deploy/*.timer")]:
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/mas/bin/mas", str(mas)))
    return tmp_path


@pytest.mark.parametrize(
    ("unit", "app", "expected"),
    [
        ("mas", "mas.server", "serve"),
        ("mas-backup", "operations", r"backup /var/lib/mas-backups/mas-[1-7]\.backup"),
    ],
)
def test_a_unit_runs_a_real_command(units, unit, app, expected):
    (line,) = re.findall(r"^ExecStart=(.*)", (units / f"{unit}.service").read_text(), re.M)
    unescaped = line.replace("$$", "$").replace("%%", "%")
    name, *arguments = subprocess.check_output(shlex.split(unescaped), text=True).split()
    assert re.fullmatch(expected, " ".join([name, *arguments]))
    load_command_class(app, name).create_parser("mas", name).parse_args(arguments)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_finds_nothing_wrong(units):
    files = [*units.glob("*.service"), *units.glob("*.timer")]
    command = ["systemd-analyze", "verify", *files]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0
    # A key that it does not know is only a warning.
    assert "mas" not in done.stderr
