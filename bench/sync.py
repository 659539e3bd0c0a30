"""Keeping a role in step with a long list, by the command."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from club import person
from instance import BINARY, Instance
from parts import Row

HEADINGS = "Email,First name,Last name,Entry num,Course,Year,Joined,Paid with,Expires\n"


def write_list(path: Path, numbers: range) -> None:
    with path.open("w") as file:
        file.write(HEADINGS)
        for who in map(person, numbers):
            cells = f"Mira,Sen,{who['entry_num']},Mechanical Engineering,2,01/10/2026,Card"
            file.write(f"{who['email']},{cells},31/05/2099\n")


def run_sync(server: Instance, numbers: range, expected: str) -> tuple[float, float]:
    """Returns its seconds, and its peak memory in MB."""
    write_list(server.folder / "list.csv", numbers)
    command = [str(BINARY), "import", "csv", "list.csv", "--role", "member", "--sync", "--yes"]
    report = server.folder / "report.txt"
    began = time.perf_counter()
    with report.open("wb") as output:
        child = subprocess.Popen(command, stdout=output, env=server.env, cwd=server.folder)
        _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - began
    assert status == 0 and expected in report.read_text(), report.read_text()[-500:]
    return seconds, usage.ru_maxrss * 1024 / 1e6


def two_years(server: Instance, rows: int) -> list[tuple[float, float]]:
    """Everyone is new in the first year. In the second, a third leave and as many join."""
    third = rows // 3
    return [
        run_sync(server, range(rows), f"{rows} join, 0 stay, 0 leave"),
        run_sync(server, range(third, rows + third), f"{rows - third} stay, {third} leave"),
    ]


def sync(empty: Callable[[str], Instance], rows: int) -> Iterator[Row]:
    """The short list runs before and after the long one, and their mean is the baseline."""
    before = two_years(empty("sync-before"), rows // 10)
    long = two_years(empty("sync-long"), rows)
    after = two_years(empty("sync-after"), rows // 10)
    for year, name in enumerate(["All new", "A third replaced"]):
        seconds, megabytes = long[year]
        baseline = (before[year][0] + after[year][0]) / 2
        yield Row(f"{name}: time, against a tenth", seconds, "s", baseline, "<= 12")
        yield Row(f"{name}: peak memory", megabytes, "MB", target="<= 150")
