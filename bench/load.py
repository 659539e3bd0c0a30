"""Ways to put load on a server, and to time it."""

import asyncio
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from web import Process


def raw(method: str, path: str, headers: Mapping[str, str], body: str = "") -> bytes:
    headers = {"Host": "localhost", **headers}
    if method == "POST":
        headers["Content-Type"] = "application/x-www-form-urlencoded"
        headers["Content-Length"] = str(len(body))
    lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return f"{method} {path} HTTP/1.1\r\n{lines}\r\n{body}".encode()


@dataclass
class Run:
    statuses: dict[int, int]
    seconds: float
    cpu_seconds: float

    def count(self, status: int) -> int:
        """Any other answer would make the figure meaningless."""
        assert list(self.statuses) == [status], self.statuses
        return self.statuses[status]


def hammer(server: Process, requests: Sequence[bytes], seconds: int, connections: int = 32) -> Run:
    """As fast as the server answers."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(b"\0".join(requests))
        file.flush()
        command = ["wrk", "-t1", f"-c{connections}", f"-d{seconds}", "--timeout", "30"]
        command += ["-s", str(Path(__file__).with_name("requests.lua"))]
        before = server.cpu_seconds()
        output = subprocess.check_output([*command, f"http://127.0.0.1:{server.port}", file.name])
        spent = server.cpu_seconds() - before
    rows = [line.split("\t") for line in output.decode().splitlines()]
    statuses = {int(row[1]): int(row[2]) for row in rows if row[0] == "status"}
    return Run(statuses, next(float(row[1]) for row in rows if row[0] == "seconds"), spent)


def paced(port: int, requests: Sequence[bytes], rate: int, seconds: int) -> list[float]:
    """Latencies in ms. Requests leave on time whether or not earlier ones are answered, so a
    stall counts against every request that it holds up."""
    idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = []

    async def one(request: bytes) -> float:
        started = time.perf_counter()
        reader, writer = idle.pop(0) if idle else await asyncio.open_connection("127.0.0.1", port)
        writer.write(request)
        head = (await reader.readuntil(b"\r\n\r\n")).lower()
        await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
        assert head.startswith(b"http/1.1 200"), head
        idle.append((reader, writer))
        return (time.perf_counter() - started) * 1000

    async def all_of_them() -> list[float]:
        started, calls = time.perf_counter(), []
        for index in range(rate * seconds):
            await asyncio.sleep(started + index / rate - time.perf_counter())
            calls.append(asyncio.create_task(one(requests[index % len(requests)])))
        latencies = await asyncio.gather(*calls)
        for _, writer in idle:
            writer.close()
        return latencies

    return asyncio.run(all_of_them())
