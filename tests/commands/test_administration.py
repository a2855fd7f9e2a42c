"""The administrator's commands, as typed."""

import csv
import io
import socket
import sys

import pytest

from spatialvs_core import cli
from spatialvs_core.service import Deployment, Store
from spatialvs_core.service.people import accounts
from tests.support import stored
from tests.support.proxy import self_signed
from tests.support.serving import Server, free_port


@pytest.fixture
def spatialvs(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, and gives its exit status and all that it printed."""
    monkeypatch.setenv("SPATIALVS_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("SPATIALVS_SIGN_IN", "auto")  # So that what `serve` sets is undone.

    def run(*arguments, typed=""):
        monkeypatch.setattr(sys, "argv", ["spatialvs", *map(str, arguments)])
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        with pytest.raises(SystemExit) as ending:
            cli.main()
        return ending.value.code, "".join(capsys.readouterr())

    return run


def test_accounts_are_added_listed_disabled_and_audited(spatialvs, tmp_path):
    assert spatialvs("user", "add", "ana", typed="short\n") == (
        2,
        "Error: A password needs 12 to 256 characters.\n",
    )
    assert spatialvs("user", "add", "ana", typed=f"{stored.PASSWORD}\r\n")[0] == 0
    assert accounts.sign_in(Deployment(home=tmp_path / "home"), "ana", stored.PASSWORD, "127.0.0.1")
    spatialvs("user", "disable", "ana")
    assert spatialvs("user", "list") == (0, "ana (disabled)\n")
    log = csv.DictReader(io.StringIO(spatialvs("audit")[1]))
    assert [entry["action"] for entry in log] == ["add account", "sign in", "disable account"]
    assert spatialvs("audit", "--since", "2999-01-01")[1] == "time,user,action,item,detail\n"


def test_a_restored_backup_has_the_same_results(spatialvs, tmp_path, monkeypatch):
    run = stored.copy_store(tmp_path / "home")
    assert spatialvs("backup", tmp_path / "backup.zip")[0] == 0
    monkeypatch.setenv("SPATIALVS_HOME", str(tmp_path / "new"))
    assert "Restored 1 study and 1 run" in spatialvs("restore", tmp_path / "backup.zip")[1]
    restored = Store(Deployment(home=tmp_path / "new"), stored.OWNER).runs.get(run.id)
    assert stored.numbers(restored) == stored.numbers(run)


def test_serve_says_why_it_will_not_start(spatialvs):
    status, message = spatialvs("serve", "--host", "0.0.0.0")
    assert (status, "spatialvs user add" in message) == (2, True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, message = spatialvs("serve", "--port", taken.getsockname()[1])
    assert (status, "Choose another --port" in message) == (2, True)


def test_the_health_check_follows_a_server_with_its_own_tls(spatialvs, tmp_path, monkeypatch):
    for name, path in zip(("CERTIFICATE", "KEY"), self_signed(tmp_path), strict=True):
        monkeypatch.setenv(f"SPATIALVS_TLS_{name}", str(path))
    port = free_port()
    assert spatialvs("health", "--port", port)[0] == spatialvs("health", "--worker")[0] == 1
    with Server(tmp_path, port=port):
        assert spatialvs("health", "--port", port) == (0, "ok\n")
