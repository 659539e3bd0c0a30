"""Lanyard's container without Docker: bubblewrap, with what the Dockerfile and Compose files say.

The image is this machine's /usr with the binary added. Its mounts, user, variables and commands are
all read from those files.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from typing import Any

from instance import BINARY
from machine import PATH, children
from web import ROOT, run, wait_until

TOOLS = ROOT / ".tools/bin"


def compose_config(folder: Path, dot_env: str) -> Any:
    """What Compose makes of its files, with this .env."""
    (folder / ".env").write_text(dot_env)
    command = [TOOLS / "docker-compose", "--env-file", folder / ".env", "config"]
    return json.loads(run(*map(str, command), "--format", "json", cwd=ROOT, env={}))


def dockerfile(pattern: str) -> str:
    found = re.search(pattern, (ROOT / "Dockerfile").read_text().split("\nFROM ")[-1], re.MULTILINE)
    assert found, f"the Dockerfile has no {pattern}"
    return found[1]


class Container:
    def __init__(self, config: Any, folder: Path) -> None:
        self.service, self.folder = config["services"]["lanyard"], folder
        self.volumes = config["volumes"]
        self.user = dockerfile(r"^USER (\d+)$")
        self.env = {"PATH": PATH} | dict([dockerfile(r"^ENV (.*)$").split("=")])
        self.env |= self.service["environment"]
        self.log = folder / "container.log"
        self.processes: list[subprocess.Popen[bytes]] = []

    def volume(self, source: str, target: str) -> Path:
        """A new volume gets the owner that its folder has in the image, as in Docker."""
        path = Path(self.folder, self.volumes[source]["name"])
        path.mkdir(mode=0o700, exist_ok=True)
        if target in dockerfile(r"install -d -o lanyard -m 700 (.*)$").split():
            shutil.chown(path, int(self.user))
        return path

    def mounts(self) -> list[str | Path]:
        # Compose's own DNS gives each service its name.
        hosts = self.folder / "hosts"
        hosts.write_text("127.0.0.1 localhost mongo mail\n")
        mounts: list[str | Path] = ["--proc", "/proc", "--dev", "/dev", "--ro-bind", "/usr", "/usr"]
        for name in ("bin", "sbin", "lib", "lib64"):
            mounts += ["--symlink", f"usr/{name}", f"/{name}"]
        mounts += ["--tmpfs", "/usr/local", "--dir", "/usr/local/bin"]
        mounts += ["--ro-bind", BINARY, dockerfile(r"^COPY --from=build /lanyard (.*)$")]
        mounts += ["--dir", "/etc", "--ro-bind", "/etc/ssl", "/etc/ssl"]
        mounts += ["--ro-bind", hosts, "/etc/hosts", "--dir", dockerfile(r"^WORKDIR (.*)$")]

        for mount in self.service["volumes"]:
            source, target = mount["source"], mount["target"]
            source = self.volume(source, target) if mount["type"] == "volume" else source
            mounts += ["--ro-bind" if mount.get("read_only") else "--bind", source, target]
        for mount in self.service.get("tmpfs", []):
            target, _, options = mount.partition(":")
            mode = dict(option.split("=") for option in options.split(","))["mode"]
            mounts += ["--perms", mode, "--tmpfs", target]
        assert self.service["read_only"] and self.service["cap_drop"] == ["ALL"]
        return [*mounts, "--remount-ro", "/"]

    def create(self) -> None:
        """Makes the namespaces, in which nothing runs yet."""
        command = ["bwrap", "--unshare-net", "--unshare-pid", "--die-with-parent", "--as-pid-1"]
        self.spawn(*command, *self.mounts(), "sleep", "infinity")

        def is_made() -> bool:
            assert self.processes[0].poll() is None, self.log.read_text()
            pids = children(self.processes[0].pid)
            return any(Path(f"/proc/{pid}/comm").read_text() == "sleep\n" for pid in pids)

        wait_until(is_made, "bubblewrap")
        (self.pid,) = children(self.processes[0].pid)

    def spawn(self, *command: str | Path) -> None:
        with self.log.open("a") as log:
            self.processes.append(subprocess.Popen(command, stdout=log, stderr=log))

    def beside(self) -> list[str]:
        """The start of a command that runs on this machine, but in the container's network."""
        return ["nsenter", "--target", str(self.pid), "--net"]

    def inside(self) -> list[str]:
        """The start of a command that runs as with `docker compose exec`."""
        command = [*self.beside(), "--mount", "--pid", "--root"]
        command += ["setpriv", "--reuid", self.user, "--regid", self.user, "--clear-groups"]
        command += ["--bounding-set", "-all", "--no-new-privs"]
        command += ["env", "--ignore-environment", "--chdir", dockerfile(r"^WORKDIR (.*)$")]
        return command + [f"{name}={value}" for name, value in self.env.items()]

    def start(self) -> None:
        command = json.loads(dockerfile(r"^ENTRYPOINT (.*)$")) + json.loads(
            dockerfile("^CMD (.*)$")
        )
        self.spawn(*self.inside(), *command)
        check = self.inside() + json.loads(dockerfile(r"^HEALTHCHECK .* CMD (.*)$"))

        def is_healthy() -> bool:
            assert self.processes[-1].poll() is None, self.log.read_text()
            return subprocess.run(check, capture_output=True).returncode == 0

        wait_until(is_healthy, "the health check")

    def type(self, script: str) -> str:
        """Runs a script on the host, in which `docker compose exec` leads into this container."""
        script = re.sub(
            r"docker compose exec (-T )?lanyard", lambda _: shlex.join(self.inside()), script
        )
        assert "docker" not in script.replace(str(self.folder), "")
        env = {"PATH": os.environ["PATH"]}
        return run("bash", "-e", "-o", "pipefail", "-c", script, cwd=self.folder, env=env)

    def stop(self) -> None:
        # The first is bubblewrap, which takes all that is inside with it.
        for process in self.processes:
            process.kill()
        for process in self.processes:
            process.wait()
