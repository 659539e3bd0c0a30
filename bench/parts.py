"""The measurements. A shared machine's speed can halve from one second to the next, so each runs
at the same time as its baseline or, where it cannot, in turns with it."""

import base64
import itertools
import json
import os
import resource
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median, quantiles
from urllib.parse import urlencode

import jwt
from club import Club
from instance import BINARY, Instance
from load import hammer, paced, raw
from web import ROOT, Process, free_port, request, run, wait_until

ROUNDS, SECONDS = 5, 2
ONE_CORE = ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
# More than the hashing queue of a machine with up to three cores holds.
FLOOD = 400
INVITATIONS = 2_000


@dataclass
class Row:
    work: str
    value: float
    unit: str
    baseline: float | None = None
    target: str = ""

    def __str__(self) -> str:
        ratio = self.value / self.baseline if self.baseline else None
        line = f"  {self.work:<44}{self.value:>10,.{0 if self.value >= 100 else 2}f} {self.unit:<7}"
        line += f"against {self.baseline:>9,.2f} = {ratio:5.2f}" if ratio else " " * 25
        if self.target:
            figure, (relation, bound) = ratio or self.value, self.target.split()
            is_met = figure >= float(bound) if relation == ">=" else figure <= float(bound)
            line += f"  target {self.target}: {'met' if is_met else 'MISSED'}"
        return line


def typical(pair: Callable[[], tuple[float, float]], rounds: int = ROUNDS) -> tuple[float, float]:
    """A figure and its baseline, from the round with the median ratio."""
    return sorted((pair() for _ in range(rounds)), key=lambda both: both[0] / both[1])[rounds // 2]


def per_cpu_second(server: Instance, requests: list[bytes]) -> float:
    done = hammer(server.process, requests, 1)
    return done.count(200) / done.cpu_seconds


@contextmanager
def running(server: Instance, wrapper: Sequence[str] = ()) -> Iterator[None]:
    server.start(wrapper)
    try:
        yield
    finally:
        server.stop()


def start(club: Club, server: Instance) -> Iterator[Row]:
    def once() -> float:
        began = time.perf_counter()
        server.spawn()
        try:
            while server.process.child.poll() is None:
                with suppress(ConnectionError):
                    if request(server.port, "GET", "/readyz").status == 200:
                        return (time.perf_counter() - began) * 1000
                time.sleep(0.001)
            raise AssertionError(server.process.log.read_text())
        finally:
            server.stop()

    yield Row("Start to ready", median(once() for _ in range(ROUNDS)), "ms", target="<= 200")
    with running(server):
        # So that the roles are compiled, and a hash has come and gone.
        server.sign_in(club.names[0])
        time.sleep(5)
        yield Row("Resident memory, idle", server.process.memory(), "MB", target="<= 25")


def refresh(club: Club, server: Instance) -> Iterator[Row]:
    def openssl() -> float:
        """It signs first, and counts its own CPU time."""
        lines = run(*ONE_CORE, "openssl", "speed", "-mr", "-seconds", "1", "rsa2048").splitlines()
        return float(next(line for line in lines if line.startswith("+F2:")).split(":")[3])

    with running(server, ONE_CORE):
        requests, jar = club.refreshes(server), club.jars[0]
        twice = {server.post("/refresh-token", {}, **jar).cookies["token"] for _ in range(2)}
        assert len(twice) == 2, "every refresh must sign a new token"
        # In turns: sharing the core would slow the server by a quarter, and openssl not at all.
        ours, bare = typical(lambda: (per_cpu_second(server, requests), openssl()), 21)
    target = ">= 0.55" if server.env["LANYARD_DATABASE_URL"] else ">= 0.75"
    yield Row("Refreshes, against openssl's signatures", ours, "/CPU s", bare, target)


def login(club: Club, server: Instance) -> Iterator[Row]:
    names, hashes = itertools.cycle(club.names), 80

    def bare() -> float:
        """At the priority of the server's hashing threads, so that both get half of the core."""
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        run(*ONE_CORE, "nice", "-n5", BINARY.with_name("argon2-rate"), str(hashes))
        return hashes / (sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)

    def both() -> tuple[float, float]:
        with ThreadPoolExecutor(5) as pool:
            before, baseline = server.process.cpu_seconds(), pool.submit(bare)
            some = itertools.takewhile(lambda _: not baseline.done(), names)
            users = [pool.submit(lambda: len([server.sign_in(n) for n in some])) for _ in range(4)]
            count = sum(user.result() for user in users)
            return count / (server.process.cpu_seconds() - before), baseline.result()

    with running(server, ONE_CORE):
        rate, baseline = typical(both)
    yield Row("Password logins, against bare Argon2id", rate, "/CPU s", baseline, ">= 0.90")


def forward(club: Club, server: Instance) -> Iterator[Row]:
    with running(server):
        checks, probe = club.checks(server), [raw("GET", "/healthz", {})]
        hammer(server.process, checks, 1)
        ours, health = typical(
            lambda: (per_cpu_second(server, checks), per_cpu_second(server, probe)), 21
        )
    yield Row("Warm forward-auth, against /healthz", ours, "/CPU s", health, ">= 0.60")


def tokens(club: Club, server: Instance) -> Iterator[Row]:
    def rate(process: Process, path: str, credentials: str) -> Callable[[], float]:
        headers = {"Authorization": f"Basic {base64.b64encode(credentials.encode()).decode()}"}
        form, kind = "grant_type=client_credentials", "application/x-www-form-urlencoded"
        reply = request(process.port, "POST", path, headers | {"Content-Type": kind}, form.encode())
        assert jwt.get_unverified_header(reply.json["access_token"])["alg"] == "RS256"

        def measure() -> float:
            done = hammer(process, [raw("POST", path, headers, form)], SECONDS)
            return done.count(200) / done.seconds

        # Lets Node's compiler warm up.
        measure()
        return measure

    port, env = free_port(), {"PATH": os.environ["PATH"], "NODE_ENV": "production"}
    node = Process(["node", ROOT / "bench/oidc-provider.js", str(port)], env, club.folder, port)
    try:
        node.wait_ready()
        with running(server):
            own = f"{club.site['client_id']}:{club.site['client_secret']}"
            rates = rate(server.process, "/oauth/token", own), rate(node, "/token", "bench:bench")
            ours, theirs = typical(lambda: (rates[0](), rates[1]()))
            yield Row("Client tokens, against oidc-provider", ours, "/s", theirs, ">= 1.7")
            peaks = server.process.memory("VmHWM"), node.memory("VmHWM")
            yield Row("Peak memory meanwhile", peaks[0], "MB", peaks[1], "<= 0.25")
    finally:
        node.stop()


def flood(club: Club, server: Instance) -> Iterator[Row]:
    statuses: Counter[int] = Counter()

    def quiet() -> float:
        return quantiles(paced(server.port, requests, 200, 5), n=100)[98]

    def flooded() -> float:
        with ThreadPoolExecutor(1) as pool:
            logins = pool.submit(hammer, server.process, club.logins(), 7, FLOOD)
            time.sleep(1)
            p99 = quiet()
            statuses.update(logins.result().statuses)
        # This one joins the end of the queue, which is empty after it.
        time.sleep(1)
        server.sign_in(club.names[0])
        return p99

    with running(server):
        requests = club.refreshes(server)
        busy, calm = typical(lambda: (flooded(), quiet()), 3)
        assert set(statuses) <= {303, 503}, statuses
        yield Row("Refresh p99 in a login flood, against quiet", busy, "ms", calm, "<= 5")
        yield Row("Logins that got through meanwhile", statuses[303] / 7 / 3, "/s")
        yield Row("Peak memory meanwhile", server.process.memory("VmHWM"), "MB", target="<= 120")


def scale(club: Club, small: Instance, large: Instance) -> Iterator[Row]:
    def log_in(server: Instance, turn: int) -> None:
        server.sign_in(club.names[turn])

    def renew(server: Instance, turn: int) -> None:
        assert server.post("/refresh-token", {}, **club.jars[turn]).status == 200

    def save_role(server: Instance, turn: int) -> None:
        """Until a token shows it."""
        role = {"name": f"added{turn}", "filter.0.field": "entry_num", "filter.0.pattern": "^20"}
        form = urlencode({f"roles.0.{name}": value for name, value in role.items()}).encode()
        path = f"/client/{club.site['client_id']}/roles"
        assert request(server.port, "POST", path, None, form, **club.owner).status == 303
        reply = server.post("/refresh-token", {}, **club.jars[turn])
        assert role["name"] in reply.json["user"]["roles"]

    def timed(work: Callable[[Instance, int], None], server: Instance, turn: int) -> float:
        began = time.perf_counter()
        work(server, turn)
        return (time.perf_counter() - began) * 1000

    with running(small), running(large):
        for name, work, turns in [
            ("Refresh", renew, 1000),
            ("Login", log_in, 200),
            ("Saving a role", save_role, 50),
        ]:
            pairs = [[timed(work, s, turn) for s in (large, small)] for turn in range(turns)]
            many, few = map(median, zip(*pairs, strict=True))
            yield Row(f"{name}, against 10,000 users", many, "ms", few, "<= 1.3")
        yield Row("Resident memory meanwhile", large.process.memory(), "MB")


def mail(club: Club, server: Instance) -> Iterator[Row]:
    port, env = free_port(), {"PATH": os.environ["PATH"]}
    script = ROOT / "tests/browser/support/smtp_server.py"
    command: list[str | Path] = [sys.executable, script, f"--port={port}", "--delay=1"]
    smtp = Process(command, env, club.folder, port)
    server.env["LANYARD_SMTP_URL"] = f"smtp://127.0.0.1:{port}"
    invited = club.folder / "invited.csv"
    # Some more, since a few leave while the codes are timed.
    addresses = (f"invited{number}@example.org\n" for number in range(INVITATIONS + 100))
    invited.write_text("email\n" + "".join(addresses))

    def seconds_for_code(name: str) -> float:
        began, form = time.perf_counter(), f"email={name}%40example.org".encode()
        assert request(server.port, "POST", "/login/code", None, form).status == 303
        wait_until(lambda: f'["{name}@example.org"]' in smtp.log.read_text(), "the code")
        return time.perf_counter() - began

    try:
        smtp.wait_ready()
        server.command("import", "csv", invited, "--send-invitations")
        with running(server):
            slowest = max(seconds_for_code(name) for name in club.names[:10])
            assert json.loads(server.command("status"))["waiting"] >= INVITATIONS
    finally:
        smtp.stop()
    yield Row("Slowest code, while 2,000 invitations wait", slowest, "s", target="<= 5")


# `mail` is last, since it leaves its invitations in the outbox.
PARTS = {part.__name__: part for part in (start, refresh, login, forward, tokens, flood, mail)}
