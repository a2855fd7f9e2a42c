"""Replays the Dockerfile in a folder, for machines with no Docker engine. The folder stands for the image's root."""

import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]


def instructions():
    text = (REPOSITORY / "Dockerfile").read_text().replace("\\\n", " ")
    return [tuple(line.split(" ", 1)) for line in text.splitlines() if line and not line.startswith("#")]


class Image:
    def __init__(self, root):
        self.root = self.workdir = root
        self.env = {"PATH": f"{root}/base:/usr/bin:/bin"}
        self.as_user = []
        self.commands = {}

    def inside(self, text):
        return re.sub(r"(?<![\w/])/(opt|data)\b", rf"{self.root}/\1", text)

    def command(self, *words):
        """`words` with the image's user and environment."""
        return [*self.as_user, "env", *(f"{name}={value}" for name, value in self.env.items()), *words]

    def build(self, only=None):
        for verb, rest in instructions():
            if verb not in ("FROM", "VOLUME", "EXPOSE") and (only is None or verb in only):
                getattr(self, f"_{verb.lower()}")(rest)

    def _env(self, rest):
        self.env |= dict(
            pair.split("=", 1) for pair in self.inside(rest).replace("$PATH", self.env["PATH"]).split()
        )

    def _workdir(self, rest):
        self.workdir = Path(self.inside(rest))
        self.workdir.mkdir(parents=True, exist_ok=True)

    def _copy(self, rest):
        *sources, target = shlex.split(rest)
        for source in sources:
            assert f"!{source}" in (REPOSITORY / ".dockerignore").read_text().split()
            if (REPOSITORY / source).is_dir():
                shutil.copytree(
                    REPOSITORY / source, self.workdir / target, ignore=shutil.ignore_patterns("__pycache__")
                )
            else:
                shutil.copy(REPOSITORY / source, self.workdir / target)

    def _run(self, rest):
        for step in self.inside(rest).split("&&"):
            if step.split()[0] not in ("groupadd", "useradd"):  # They would change this machine.
                subprocess.run(self.command("sh", "-ec", step), cwd=self.workdir, env=os.environ, check=True)

    def _user(self, rest):
        user, group = rest.split(":")
        assert int(user) > 0
        self.as_user = ["setpriv", "--reuid", user, "--regid", group, "--clear-groups", "--no-new-privs"]
        self.env["HOME"] = "/nonexistent"

    def _cmd(self, rest):
        self.commands["start"] = json.loads(rest)

    def _healthcheck(self, rest):
        self.commands["health"] = json.loads(rest.partition("CMD")[2])
