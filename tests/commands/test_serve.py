"""The server keeps a worker going."""

import errno
import sys

from spatialvs_core.commands import serve
from spatialvs_core.service import Deployment
from spatialvs_core.service.worker import processes
from tests.support.serving import wait_until


def test_a_worker_that_cannot_be_started_is_tried_again(tmp_path, monkeypatch, caplog):
    started, supervised = tmp_path / "started", processes.supervised
    failures = [OSError(errno.ENOMEM, "Cannot allocate memory")]

    def failing_once(command, env):
        if failures:
            raise failures.pop()
        return supervised([sys.executable, "-c", f"open({str(started)!r}, 'w')"], env)

    monkeypatch.setattr(processes, "supervised", failing_once)
    monkeypatch.setattr(serve, "RESTART_SECONDS", 0.01)
    with serve._supervised_worker(Deployment(home=tmp_path / "home")):
        wait_until(started.exists, "a second try", seconds=30)
    assert "could not be started" in caplog.text
