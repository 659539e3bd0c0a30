"""Processes and plain HTTP, all on loopback."""

import http.client
import json
import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
PAGE = {"Accept": "text/html,*/*"}
T = TypeVar("T")
R = TypeVar("R")

_given_ports: set[int] = set()


def free_port() -> int:
    while True:
        with socket.create_server(("127.0.0.1", 0)) as listener:
            port: int = listener.getsockname()[1]
        # One that was given out looks free until its process has started.
        if port not in _given_ports:
            _given_ports.add(port)
            return port


def wait_until(condition: Callable[[], object], what: str, patience: float = 60) -> None:
    deadline = time.monotonic() + patience
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.03)


def side_by_side(work: Callable[[T], R], items: Iterable[T], width: int = 64) -> list[R]:
    def named(item: T) -> R:
        try:
            return work(item)
        except Exception as error:
            error.add_note(f"with {item}")
            raise

    with ThreadPoolExecutor(width) as pool:
        return list(pool.map(named, items))


def run(*command: str | Path, **options: Any) -> str:
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
    return str(done.stdout).strip()


class Process:
    def __init__(self, command: Sequence[str | Path], env: Mapping[str, str], cwd: Path, port: int):
        self.port, self.log = port, cwd / f"{port}.log"
        with self.log.open("ab") as log:
            self.child = subprocess.Popen(command, env=env, cwd=cwd, stdout=log, stderr=log)

    def wait_ready(self) -> None:
        def is_listening() -> bool:
            assert self.child.poll() is None, self.log.read_text()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_until(is_listening, f"the process that writes {self.log}")

    def memory(self, field: str = "VmRSS") -> float:
        """In megabytes of a million bytes. VmHWM is the peak."""
        lines = Path(f"/proc/{self.child.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        """User and system time of all its threads."""
        fields = Path(f"/proc/{self.child.pid}/stat").read_text().rsplit(")")[-1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def stop(self) -> None:
        self.child.kill()
        self.child.wait()


@dataclass(repr=False)
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def __repr__(self) -> str:
        return f"<{self.status} {self.body[:200]!r}>"

    @property
    def json(self) -> Any:
        return json.loads(self.body)

    @property
    def set_cookies(self) -> list[str]:
        return self.headers.get_all("Set-Cookie") or []

    @property
    def cookies(self) -> dict[str, str]:
        pairs = [cookie.split(";")[0].split("=", 1) for cookie in self.set_cookies]
        assert len(dict(pairs)) == len(pairs), f"a cookie is set twice: {self.set_cookies}"
        return dict(pairs)

    def attributes(self, name: str) -> set[str]:
        (cookie,) = (cookie for cookie in self.set_cookies if cookie.startswith(f"{name}="))
        return {part.strip().lower() for part in cookie.split(";")[1:]}


def request(
    port: int,
    method: str,
    target: str,
    headers: Mapping[str, str] | None = None,
    body: bytes | None = None,
    **cookies: str,
) -> Reply:
    headers = dict(headers or {})
    if cookies:
        headers["Cookie"] = "; ".join(f"{name}={value}" for name, value in cookies.items())
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    try:
        connection.request(method, target, body, headers)
        reply = connection.getresponse()
        return Reply(reply.status, reply.headers, reply.read())
    finally:
        connection.close()
