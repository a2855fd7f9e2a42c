"""Each way of installing SpatialVS gives, away from the checkout, every page, the demo and `spatialvs fit`."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from spatialvs_core.dashboard.shell import PAGES
from spatialvs_core.results.render.exports import EXPORTS
from tests.support import stored
from tests.support.formats import write_every_format
from tests.support.image import REPOSITORY, Image, instructions
from tests.support.serving import Server, settle
from tests.support.small_study import Folder


@pytest.fixture(autouse=True)
def _keep_bytecode(monkeypatch):
    """The installs here are not compiled, so that only what is imported has to be, and only once."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)


def run(*command, **options):
    return subprocess.run(command, check=True, **options)


def new_environment(folder):
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    return folder / "bin" / "python"


def check_pages(page, server, whole_demo):
    page.goto(server.url)
    stored.sign_in(page, "ana")
    if whole_demo:
        page.get_by_role("button", name="Run the demo").click()
        page.wait_for_url(re.compile("run="))
        assert server.finished(server.store(stored.OWNER).runs.list()[0], stored.OWNER).status == "done"
    else:
        page.get_by_role("button", name="Look at its data").first.click()
        expect(page.get_by_text("synthetic_tracts.zip").first).to_be_visible()
    latest = server.store(stored.OWNER).runs.list()[0]
    page.goto(f"{server.url}/results?run={latest.id}")
    expect(page.get_by_role("tab", name="Maps")).to_be_visible()
    for name in PAGES:
        page.locator(".st-key-top-bar").get_by_role("link", name=name.capitalize()).click()
        expect(page).to_have_title(f"{name.capitalize()} · SpatialVS")
        settle(page)
        expect(page.locator("h1").first).to_be_visible()
    assert "Unexpected error" not in server.log
    assert "Traceback" not in server.log
    assert server.outside_requests == []


def check_fit(command, server):
    settings = server.store(stored.OWNER).runs.list()[0].settings
    folder = server.store(stored.OWNER).runs.list()[0].inputs_folder
    out = server.folder / "out"
    run(
        *(*command, "fit", "--areas", settings.data.areas, "--id", "GEOID", "--cases", "cases"),
        *(
            "--table",
            "synthetic_cases.csv",
            "--table",
            "synthetic_covariates.csv",
            "--population",
            "population",
        ),
        *("--covariates", "deer_per_km2,rainfall_mm", "--bootstrap", "0", "--out", out),
        cwd=folder,
    )
    with (out / "coefficients.csv").open(encoding="utf-8-sig") as table:
        assert {"deer_per_km2", "rainfall_mm"} <= {row["term"] for row in csv.DictReader(table)}
    assert (out / "report.html").stat().st_size > 0


def test_a_wheel_of_what_the_dockerfile_copies_is_complete(tmp_path, page):
    """The quick one: it borrows this environment's dependencies and compiled code."""
    Image(tmp_path).build(only=("WORKDIR", "COPY"))
    run(
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        tmp_path,
        tmp_path / "opt" / "source",
    )
    shutil.rmtree(tmp_path / "opt")
    python = new_environment(tmp_path / "venv")
    run(
        sys.executable,
        "-m",
        "uv",
        "pip",
        "install",
        "--python",
        python,
        "--no-deps",
        "--offline",
        *tmp_path.glob("*.whl"),
    )
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(
        "\n".join(path for path in sys.path if path.endswith("site-packages"))
    )
    for compiled in REPOSITORY.glob("spatialvs_core/**/*.nb[ic]"):
        (packages / compiled.relative_to(REPOSITORY)).parent.mkdir(exist_ok=True)
        shutil.copy(compiled, packages / compiled.relative_to(REPOSITORY))
    command = [python.with_name("spatialvs")]
    stored.copy_store(tmp_path / "home")
    with Server(tmp_path, "--no-worker", command=command) as server:
        check_pages(page, server, whole_demo=False)
    check_fit(command, server)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_it_with_its_dependencies(tmp_path, page, source):
    target = f"git+{REPOSITORY.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, REPOSITORY)
        (target,) = tmp_path.glob("*.whl")
    python = new_environment(tmp_path / "venv")
    run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile", target)
    command = [python.with_name("spatialvs")]
    server = Server(tmp_path, command=command)
    run(*command, "user", "add", "ana", input=stored.PASSWORD.encode(), env=server.env)
    with server:
        check_pages(page, server, whole_demo=True)
    check_fit(command, server)


@pytest.fixture(scope="module")
def image():
    """The Dockerfile, replayed on a Debian that has no more than its base image."""
    version = re.match(r"python:(\d+\.\d+)\b", instructions()[0][1])[1]
    own_python = sys.version.startswith(f"{version}.") and sys.base_prefix != "/usr"
    if not (own_python and shutil.which("debootstrap") and os.geteuid() == 0):
        pytest.skip(
            f"needs root, debootstrap, and a Python {version} with a folder of its own, such as pyenv's"
        )
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o755)
        built = Image(Path(scratch))
        built.build()
        yield built


def users_folder(image, name):
    folder = image.root / "data" / name
    folder.mkdir()
    folder.chmod(0o777)
    return folder


@pytest.mark.slow
def test_the_image_reads_every_format_and_writes_every_file_with_no_network(image):
    folder = users_folder(image, "formats")
    tables, layers = write_every_format(Folder(folder))
    script = shutil.copy(REPOSITORY / "tests/support/in_image.py", folder)
    command = image.command("python", script, json.dumps([tables, layers]), network=False)
    found = json.loads(run(*command, cwd=folder, stdout=subprocess.PIPE).stdout)
    assert found["interfaces"] == ["lo"]
    assert found["rows"] == dict.fromkeys(tables + layers, 12) and len(tables) > 12
    assert found["derived"][0] > 500 and found["derived"][1] > 5
    assert set(found["exports"]) == set(EXPORTS)
    assert min(found["exports"].values()) > 0 and min(found["members"].values()) > 5


@pytest.mark.slow
def test_the_image_serves_the_demo_as_a_user_who_can_write_only_the_volume(image, page):
    root = image.root
    compiled = {path: path.stat().st_mtime for path in root.glob("data/cache/numba/**/*.nbc")}
    assert compiled

    program, _, *flags = image.commands["start"]
    refusal = subprocess.run(
        image.command(*image.commands["start"]), cwd=root, capture_output=True, text=True
    )
    assert (refusal.returncode, "without sign-in" in refusal.stderr) == (2, True)
    run(*image.command(program, "user", "add", "ana"), input=stored.PASSWORD.encode(), cwd=root)

    folder = users_folder(image, "server")
    server = Server(folder, *flags, "--host", "127.0.0.1", command=image.command(program), home=root / "data")
    server.env["PYTHONPATH"] = str(shutil.copytree(server.env["PYTHONPATH"], folder / "offline"))
    with server:
        run(*image.command(*image.commands["health"], "--port", str(server.port)), cwd=root)
        check_pages(page, server, whole_demo=True)
    check_fit(image.command(program), server)
    assert {path: path.stat().st_mtime for path in root.glob("data/cache/numba/**/*.nbc")} == compiled
