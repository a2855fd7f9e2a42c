"""The files that ship SpatialVS agree with each other and with the code."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from typer.main import get_command

import spatialvs_core
from spatialvs_core import cli
from spatialvs_core.service import Deployment
from tests.support.image import REPOSITORY

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]


def pins(name):
    return set((REPOSITORY / name).read_text().splitlines())


def test_the_dockerfile_passes_hadolint():
    subprocess.run([Path(sys.executable).with_name("hadolint"), REPOSITORY / "Dockerfile"], check=True)


def test_the_pins_meet_the_declared_ranges_and_are_the_ones_tested():
    pinned = {
        canonicalize_name(line.split("==")[0]): line.split("==")[1].split()[0]
        for line in pins("requirements.txt")
    }
    for needed in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dask"]):
        assert pinned[canonicalize_name(needed.name)] in needed.specifier
    tested = {line.split()[0] for line in pins("requirements-dev.txt")}
    assert {line.split()[0] for line in pins("requirements.txt")} <= tested


def test_the_version_is_the_same_everywhere():
    citation = yaml.safe_load((REPOSITORY / "CITATION.cff").read_text())
    assert PROJECT["version"] == citation["version"] == spatialvs_core.__version__


def test_compose_starts_real_commands_and_keeps_dask_inside():
    from distributed.cli import dask_scheduler, dask_worker

    compose = yaml.safe_load((REPOSITORY / "compose.yaml").read_text())
    commands = {
        "spatialvs": get_command(cli.app).commands,
        "dask": {"scheduler": dask_scheduler.main, "worker": dask_worker.main},
    }
    for name, service in compose["services"].items():
        program, command, *flags = service["command"]
        commands[program][command].make_context(command, flags)
        assert service["read_only"]
        if name != "dashboard":
            assert "ports" not in service
            assert all(compose["networks"][network]["internal"] for network in service["networks"])


def test_the_manual_has_every_setting():
    manual = (REPOSITORY / "docs" / "deployment.md").read_text(encoding="utf-8")
    assert [name for name in Deployment.model_fields if f"| `SPATIALVS_{name.upper()}` |" not in manual] == []


@pytest.mark.parametrize("platform", ["win32", "darwin"])
@pytest.mark.slow
def test_other_systems_have_every_call_and_a_wheel_of_every_pin(platform, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "mypy", "--platform", platform, "--cache-dir", tmp_path],
        cwd=REPOSITORY,
        check=True,
    )
    target = {"win32": "x86_64-pc-windows-msvc", "darwin": "aarch64-apple-darwin"}[platform]
    dry_run = [
        "install",
        "--dry-run",
        "--only-binary",
        ":all:",
        "--python-platform",
        target,
        "--target",
        tmp_path,
    ]
    subprocess.run(
        [sys.executable, "-m", "uv", "pip", *dry_run, "-r", REPOSITORY / "requirements.txt"],
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "15.0"},
        check=True,
    )


def test_with_no_home_folder_the_caches_go_to_the_data_folder(tmp_path, monkeypatch):
    environment = {"HOME": str(tmp_path / "absent"), "SPATIALVS_HOME": str(tmp_path / "data")}
    monkeypatch.setattr(os, "environ", environment)
    cli.caches.find_writable_homes()
    assert environment["NUMBA_CACHE_DIR"] == str(tmp_path / "data" / "cache" / "numba")
