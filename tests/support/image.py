"""Replays the Dockerfile in a minimal Debian root, for machines with no Docker engine."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
# What the official Python image adds to the smallest Debian: certificates, time zones and what Python links to.
BASE_PACKAGES = (
    *("ca-certificates", "netbase", "tzdata", "libssl3", "libsqlite3-0", "libffi8", "libbz2-1.0", "liblzma5"),
    *("libreadline8", "libncursesw6", "libgdbm6", "libuuid1"),
)
FROM_THIS_MACHINE = ("etc/resolv.conf", "etc/ssl/certs/ca-certificates.crt", "etc/pip.conf")
# The mounts are in a namespace of their own, so they end with the command.
ENTER = (
    'mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" '
    '&& exec chroot --userspec="$1" "$0" env -C "$PWD" "${@:2}"'
)


def instructions():
    text = (REPOSITORY / "Dockerfile").read_text().replace("\\\n", " ")
    return [tuple(line.split(" ", 1)) for line in text.splitlines() if line and not line.startswith("#")]


def installed_packages():
    """The Debian packages that the Dockerfile installs."""
    steps = " ".join(rest for verb, rest in instructions() if verb == "RUN")
    words = " ".join(re.findall(r"apt-get install([^&]*)", steps)).split()
    return {word for word in words if not word.startswith("-")}


class Image:
    """The folder `root` stands for the image's. A path under it names the same file from inside as from outside."""

    def __init__(self, root):
        self.root = self.workdir = root
        self.env = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8"}
        self.user = "0:0"
        self.commands = {}

    def command(self, *words, network=True):
        """`words` inside the root, with the image's user and environment. Start it in a folder under the root."""
        unshare = ["unshare", "--mount", *([] if network else ["--net"])]
        settings = (f"{name}={value}" for name, value in self.env.items())
        return [*unshare, "bash", "-c", ENTER, self.root, self.user, *settings, *words]

    def build(self, only=None):
        for verb, rest in instructions():
            if verb not in ("VOLUME", "EXPOSE") and (only is None or verb in only):
                getattr(self, f"_{verb.lower()}")(rest)

    def _from(self, rest):
        """Debian's release of that name, with this Python and none of its packages in /usr/local."""
        release, packages = rest.rpartition("-")[2], f"--include={','.join(BASE_PACKAGES)}"
        command = ["debootstrap", "--variant=minbase", packages, release, self.root]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        unwanted = shutil.ignore_patterns("site-packages", "test", "*.opt-?.pyc")
        shutil.copytree(
            Path(sys.base_prefix, "lib"), self.root / "usr/local/lib", True, unwanted, dirs_exist_ok=True
        )
        shutil.copy(Path(sys.executable).resolve(), self.root / "usr/local/bin/python")
        for name in (name for name in FROM_THIS_MACHINE if Path("/", name).exists()):
            shutil.copy(Path("/", name), self.root / name)
        link = self.root / self.root.relative_to("/")
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to("/")
        self._run("ldconfig")

    def _env(self, rest):
        self.env |= dict(pair.split("=", 1) for pair in rest.replace("$PATH", self.env["PATH"]).split())

    def _workdir(self, rest):
        self.workdir = self.root / rest.lstrip("/")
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
        mirrors = {name: it for name, it in os.environ.items() if re.search("(?i)^pip_index|_proxy$", name)}
        environment = mirrors | {"PATH": os.environ["PATH"]}
        subprocess.run(self.command("sh", "-ec", rest), cwd=self.workdir, env=environment, check=True)

    def _user(self, rest):
        assert int(rest.partition(":")[0]) > 0
        self.user, self.env["HOME"] = rest, "/data"

    def _cmd(self, rest):
        self.commands["start"] = json.loads(rest)

    def _healthcheck(self, rest):
        self.commands["health"] = json.loads(rest.partition("CMD")[2])
