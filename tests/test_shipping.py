"""The files that ship SpatialVS agree with each other and with the code."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import distributions, packages_distributions
from itertools import product
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from typer.main import get_command

import spatialvs_core
from spatialvs_core import cli
from spatialvs_core.service import Deployment
from tests.support.image import REPOSITORY, installed_packages

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
PINNED_PLATFORMS = [
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
]

# Of the GNU C and C++ libraries and zlib, which the smallest Debian has.
IN_THE_BASE_IMAGE = re.compile(r"(ld-linux.*|lib(c|m|dl|rt|pthread|util|gcc_s|stdc\+\+|z))\.so\.\d")
OPTIONAL_MODULES = ("tbbpool", "omppool")  # Numba tries these thread pools, and has a third of its own.


def pins(name):
    return set((REPOSITORY / name).read_text().splitlines())


def uv(*arguments):
    subprocess.run(
        [sys.executable, "-m", "uv", "pip", *arguments, "--quiet", "--only-binary", ":all:"],
        cwd=REPOSITORY,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "15.0"},
        check=True,
    )


def test_the_dockerfile_passes_hadolint():
    subprocess.run([Path(sys.executable).with_name("hadolint"), REPOSITORY / "Dockerfile"], check=True)


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("readelf"), reason="needs Linux and readelf")
def test_every_library_that_a_wheel_needs_is_bundled_or_installed_by_the_dockerfile():
    shipped = {canonicalize_name(line.split("==")[0]) for line in pins("requirements.txt")}
    needed = set()
    for wheel in (wheel for wheel in distributions() if canonicalize_name(wheel.name) in shipped):
        libraries = [file.locate() for file in wheel.files if re.search(r"\.so(\.[\d.]+)?$", file.name)]
        if read := [path for path in libraries if not path.name.startswith(OPTIONAL_MODULES)]:
            listing = subprocess.run(
                ["readelf", "--dynamic", *read], capture_output=True, text=True, check=True
            )
            needed |= set(re.findall(r"NEEDED.*\[(.*)\]", listing.stdout)) - {path.name for path in libraries}
    assert "libc.so.6" in needed
    # Debian names the package after the library: libexpat1 has libexpat.so.1.
    packages = {name.replace(".so.", "") for name in needed if not IN_THE_BASE_IMAGE.fullmatch(name)}
    assert packages == installed_packages()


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


def test_every_library_that_is_imported_is_declared():
    declared = {
        canonicalize_name(Requirement(needed).name)
        for needed in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dask"]
    }
    declared |= {"distributed", "cloudpickle"}  # Parts of Dask.
    imported = {
        (node.module if isinstance(node, ast.ImportFrom) else alias.name).partition(".")[0]
        for path in (*REPOSITORY.glob("spatialvs_core/**/*.py"), *REPOSITORY.glob("pages/*.py"))
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0)
        for alias in node.names
    } - {*sys.stdlib_module_names, "spatialvs_core"}
    providers = packages_distributions()
    assert [name for name in imported if not declared & set(map(canonicalize_name, providers[name]))] == []


@pytest.mark.parametrize("platform", ["win32", "darwin"])
@pytest.mark.slow
def test_other_systems_have_every_call(platform, tmp_path):
    command = [sys.executable, "-m", "mypy", "--platform", platform, "--cache-dir", tmp_path]
    subprocess.run(command, cwd=REPOSITORY, check=True)


@pytest.mark.parametrize(
    ("source", "platform", "python"),
    [
        *product(["requirements.txt"], PINNED_PLATFORMS, ["3.11", "3.12", "3.13", "3.14"]),
        *product(["pyproject.toml"], PINNED_PLATFORMS, ["3.15"]),
        *product(["pyproject.toml"], ["x86_64-apple-darwin"], ["3.11", "3.12", "3.13", "3.14"]),
    ],
)
@pytest.mark.slow
def test_the_systems_that_the_manual_names_have_every_wheel(source, platform, python):
    uv("compile", source, "--python-platform", platform, "--python-version", python)


@pytest.mark.slow
def test_the_tests_pass_with_the_lowest_versions_that_are_allowed(tmp_path):
    lowest, python = tmp_path / "lowest.txt", tmp_path / "venv" / "bin" / "python"
    uv(
        "compile",
        "pyproject.toml",
        "--extra",
        "dask",
        "--resolution",
        "lowest-direct",
        "--output-file",
        lowest,
    )
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    uv("install", "--python", python, "--compile-bytecode", "--requirement", lowest, "--editable", ".[dev]")
    subprocess.run(
        [python, "-m", "pytest", "-q", "-n", "2", "--dist", "loadfile"],
        cwd=REPOSITORY,
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "numba")},
        check=True,
    )


def test_with_no_home_folder_the_caches_go_to_the_data_folder(tmp_path, monkeypatch):
    environment = {"HOME": str(tmp_path / "absent"), "SPATIALVS_HOME": str(tmp_path / "data")}
    monkeypatch.setattr(os, "environ", environment)
    cli.cache_folders.find_writable_homes()
    assert environment["NUMBA_CACHE_DIR"] == str(tmp_path / "data" / "cache" / "numba")
