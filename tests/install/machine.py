"""A throw-away Debian server with real systemd, and no network but its own loopback."""

import shlex
import subprocess
import uuid
from pathlib import Path

from web import run, wait_until

# Who types the commands: an ordinary user, who may use sudo.
VOLUNTEER = "volunteer"
PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


def own_cgroup() -> Path:
    mounts = run("findmnt", "--noheadings", "--output", "TARGET", "--types", "cgroup2")
    lines = Path("/proc/self/cgroup").read_text().splitlines()
    (path,) = (line.removeprefix("0::/") for line in lines if line.startswith("0::"))
    return Path(mounts.splitlines()[0], path)


def children(pid: int) -> list[int]:
    found = subprocess.run(["pgrep", "--parent", str(pid)], capture_output=True, text=True)
    return [int(child) for child in found.stdout.split()]


class Machine:
    def __init__(self, root: Path, folder: Path) -> None:
        """Boots a copy of `root`, which is itself never changed."""
        # systemd takes over the control group that it starts in, so it gets a new one.
        self.cgroup = own_cgroup() / f"lanyard-test-{uuid.uuid4().hex}"
        self.cgroup.mkdir()
        self.log = folder / "boot.log"
        (folder / "scratch").mkdir()

        command: list[str | Path] = ["sh", "-c", 'echo $$ >"$0/cgroup.procs" && exec "$@"']
        command += [self.cgroup, "setpriv", "--pdeathsig", "KILL", "unshare", "--kill-child"]
        command += ["--mount", "--pid", "--net", "--uts", "--ipc", "--cgroup"]
        command += [Path(__file__).with_name("boot"), root, folder / "scratch"]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                command, env={"PATH": PATH}, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def wait_ready(self) -> None:
        def runs_systemd() -> bool:
            assert self.process.poll() is None, self.log.read_text()
            return any(
                Path(f"/proc/{pid}/root/run/systemd/private").is_socket()
                and Path(f"/proc/{pid}/comm").read_text() == "systemd\n"
                for pid in children(self.process.pid)
            )

        wait_until(runs_systemd, "systemd")
        (self.pid,) = children(self.process.pid)
        self.as_root(f"""
            systemctl start multi-user.target
            useradd --create-home --shell /bin/bash {VOLUNTEER}
            echo '{VOLUNTEER} ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/{VOLUNTEER}
        """)

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        events = self.cgroup / "cgroup.events"
        wait_until(lambda: "populated 0" in events.read_text(), "the machine's processes to end")
        run("find", self.cgroup, "-depth", "-type", "d", "-delete")

    def as_root(self, script: str, stdin: str | Path = "") -> str:
        """Returns what the script printed, errors too. Every command in it must succeed."""
        command = ["nsenter", "--all", "--target", str(self.pid)]
        command += ["bash", "-e", "-o", "pipefail", "-c", script]
        done = subprocess.run(
            command,
            input=stdin.read_bytes() if isinstance(stdin, Path) else stdin.encode(),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={"PATH": PATH, "LANG": "C.UTF-8"},
            # Without a terminal, sudo behaves the same whether or not a person runs the tests.
            start_new_session=True,
            timeout=300,
        )
        printed = done.stdout.decode()
        assert done.returncode == 0, f"{script}\n{printed}"
        return printed.strip()

    def type(self, script: str, stdin: str | Path = "") -> str:
        """Runs a script as the volunteer, in their home folder."""
        become = f"setpriv --reuid {VOLUNTEER} --regid {VOLUNTEER} --init-groups --reset-env"
        shell = f"bash -e -o pipefail -c {shlex.quote(script)}"
        return self.as_root(f"cd ~{VOLUNTEER} && {become} {shell}", stdin)

    def upload(self, file: Path) -> None:
        """Copies a file to the volunteer's home folder."""
        self.type(f"cat >{shlex.quote(file.name)}", file)

    def service(self, field: str) -> str:
        """What systemd says of lanyard.service, such as its ActiveState."""
        return self.as_root(f"systemctl show --value --property {field} lanyard")

    def wait_for_lanyard(self) -> None:
        self.type("curl -fs --retry 30 --retry-delay 1 --retry-all-errors 127.0.0.1:8000/readyz")
