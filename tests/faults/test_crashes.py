"""kill -9 in the middle of a write."""

import http.client
import random
import time
from concurrent.futures import ThreadPoolExecutor

from web import side_by_side, wait_until
from writes import (
    ClientRegistration,
    Import,
    Merge,
    PasswordChange,
    Registration,
    Upload,
    Verification,
)

# In the long form. An installation takes only 30 uploads an hour.
KILLS = {
    Import: 100,
    Upload: 25,
    Registration: 100,
    Verification: 100,
    Merge: 100,
    PasswordChange: 100,
    ClientRegistration: 100,
}


def send(write, kill_after=None):
    """Gives the time that the write took."""
    write.prepare()
    with ThreadPoolExecutor(1) as pool:
        began, sent = time.monotonic(), pool.submit(write.send)
        if kill_after is not None:
            time.sleep(kill_after)
            write.kill()
        try:
            sent.result()
            write.is_acknowledged = True
        except (ConnectionError, http.client.HTTPException):
            assert kill_after is not None
        took = time.monotonic() - began
    if write.server.process.child.poll() is not None:
        write.server.start()
    return took


def test_nothing_acknowledged_is_lost_and_nothing_stays_half_done(make_server, database_url, full):
    server, chance = (
        make_server(database_url, "[sessions]\ntoken_lifetime = '1h'"),
        random.Random(1),
    )
    plan = {
        kind: [
            kind(server, f"{kind.__name__.lower()}{n}") for n in range(1 + (kills if full else 3))
        ]
        for kind, kills in KILLS.items()
    }
    names = [write.name for k in (Merge, PasswordChange, ClientRegistration) for write in plan[k]]
    server.add_members([*names, *(f"{write.name}-b" for write in plan[Merge])])
    server.start()

    for kind, (first, *others) in plan.items():
        span = send(first)
        for write in others:
            send(write, kill_after=chance.uniform(0, span))
            # So that about one kill in five comes after the answer, on any machine.
            span *= 0.8 if write.is_acknowledged else 1.06
        cut = sum(not write.is_acknowledged for write in others)
        print(f"{kind.__name__}: {len(others)} kills, {cut} of them before the answer")
        assert not full or 0 < cut < len(others)

    # A task that a dead process had in hand is left alone for up to 45 seconds.
    wait_until(lambda: server.api("status").json["waiting"] == 0, "the outbox to empty", 180)
    writes = [write for some in plan.values() for write in some]
    assert not all(write.is_acknowledged for write in writes)
    side_by_side(lambda write: write.check(), writes, 4)
