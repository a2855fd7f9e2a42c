"""The help of the two commands that have many flags."""

import re
import subprocess
import sys

import pytest
import typer.main
from typer.testing import CliRunner

from spatialvs_core import cli
from spatialvs_core.commands.grouped_help import GROUPS


def flags_of(command):
    return typer.main.get_command(cli.app).commands[command].params


@pytest.mark.parametrize("command", ["fit", "read"])
def test_help_leads_with_an_example_and_its_flags_and_lists_every_flag_once(command):
    text = CliRunner().invoke(cli.app, [command, "--help"]).output
    opening, first, *_, last = re.split(r"\n(?=[A-Z][^\n]*:\n)", text)
    listed = re.compile(r"^  (--[\w-]+)", re.MULTILINE)
    example = opening[opening.index(f"spatialvs {command} --areas") :].split("\n\n")[0]
    assert listed.findall(first) == re.findall(r"--[\w-]+", example)
    assert sorted(listed.findall(text)) == sorted(["--help", *(flag.opts[0] for flag in flags_of(command))])
    assert listed.findall(last) == ["--help"], "give each new flag a heading in GROUPS"


def test_every_name_under_a_heading_is_a_flag():
    assert sorted(" ".join(GROUPS.values()).split()) == sorted(flag.name for flag in flags_of("fit"))


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "spatialvs_core", "fit", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not {"rich", "numpy", "pandas", "numba"} & set(log.split())
