"""The first page of the members table, with each filter at its worst."""

import hashlib
import json
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from club import Club, person
from instance import Instance
from parts import ROUNDS, Row, running
from web import PAGE, request

DAY, PAGE_ROWS = 86_400, 100
SETTINGS = """
[roles.everybody]
everyone = true
[roles.admin]
power = "admin"
[roles.member]
power = "member"
[roles.founders]
[roles.last_year]
[roles.by_pattern]
filter = { entry_num = '\\d(OLD|VET)\\d+$' }
[roles.by_address]
filter = { email = '@(staff|alumni)\\.nowhere\\.example$' }
[providers.github]
client_id = "bench"
client_secret = "bench"
roles = ["by_provider"]
"""

# Each with the number of rows that its first page must have.
CASES = [
    ("No filter", "", PAGE_ROWS),
    ("Search, most users", "q=example", PAGE_ROWS),
    ("Search, nobody", "q=nobody", 0),
    ("Status, most users", "status=active", PAGE_ROWS),
    ("Status, 3 oldest", "status=disabled", 3),
    ("Status, nobody", "status=invited", 0),
    ("Ends soon, 3 oldest", "ending=true", 3),
    ("Not seen, the older half", "unseen=true", PAGE_ROWS),
    ("Granted role, 3 oldest", "role=founders", 3),
    ("Granted role, ended for all", "role=last_year", 0),
    ("Filter role, most users", "role=site0_role0", PAGE_ROWS),
    ("Filter role, 3 oldest", "role=by_pattern", 3),
    ("Filter role, nobody", "role=by_address", 0),
    ("Provider's role, 3 oldest", "role=by_provider", 3),
]


def backup_for_table(club: Club, users: int) -> Path:
    """The club's sites and roles, with users of its own. It has no admin yet."""
    path = club.folder / "table.backup"
    if path.exists():
        return path
    origin = Instance(club.folder / "table-origin", club.env)
    (origin.folder / "lanyard.toml").write_text(SETTINGS)
    origin.command("restore", club.backup)
    # A grant names its role by an id, which only the server can give.
    origin.add_user("model", "--role", "founders", "--role", "last_year")
    origin.command("backup", origin.folder / "model.backup")
    header, *lines = (origin.folder / "model.backup").read_bytes().splitlines(keepends=True)[:-1]
    records = [json.loads(line) for line in lines]
    model = next(r["record"] for r in records if r["record"].get("username") == "model")
    founders, last_year = (grant["role_id"] for grant in model["grants"])
    now = int(time.time())

    def user(number: int) -> dict[str, Any]:
        who, made = person(number), now - 1000 * DAY + number * 500 * DAY // users
        one: dict[str, Any] = model | {"id": f"{made * 1000:012x}{number:012x}", "created_at": made}
        one |= {"username": who["name"], "emails": [who["email"]]}
        one["last_seen_at"] = made if number < users // 2 else now
        one["attributes"] = [{"name": "entry_num", "value": who["entry_num"]}]
        one["grants"] = [{"role_id": last_year, "until": now - 100 * DAY}]
        if number < 3:
            one["disabled"] = True
            one["attributes"] = [{"name": "entry_num", "value": f"2001OLD{number}"}]
            one["grants"].append({"role_id": founders, "until": now + 9 * DAY})
            one["social_accounts"] = [outside_account(number, now)]
        return one

    def all_lines() -> Iterator[bytes]:
        yield header
        for line, record in zip(lines, records, strict=True):
            if record["collection"] not in ("users", "sessions"):
                yield line
        # Not in the order of their ids, just as a database lies once its users have been rewritten.
        for number in sorted(range(users), key=lambda number: person(number)["name"]):
            yield json.dumps({"collection": "users", "record": user(number)}).encode() + b"\n"

    checksum, count = hashlib.sha256(), -1
    with path.open("wb") as file:
        for line in all_lines():
            file.write(line)
            checksum.update(line)
            count += 1
        file.write(json.dumps({"records": count, "sha256": checksum.hexdigest()}).encode())
    return path


def outside_account(number: int, now: int) -> dict[str, object]:
    account = {"provider": "github", "uid": str(number), "username": f"hub{number}"}
    return {**account, "attributes": [], "vouched_at": now}


def table(server: Instance) -> Iterator[Row]:
    """A page that ran out of time before it had all its rows counts as a miss."""
    (server.folder / "lanyard.toml").write_text(SETTINGS)
    server.add_user("secretary", "--role", "admin")

    def first_page(query: str, rows: int) -> tuple[float, bool]:
        began = time.perf_counter()
        reply = request(server.port, "GET", f"/admin/users?{query}", PAGE, None, **cookies)
        seconds = time.perf_counter() - began
        assert reply.status == 200, reply
        is_whole = b"The search has not finished" not in reply.body
        assert not is_whole or reply.body.count(b'name="user.') == rows, query
        return seconds, is_whole

    with running(server):
        cookies = server.sign_in("secretary")
        unfinished = 0
        for name, query, rows in CASES:
            times, wholes = zip(*(first_page(query, rows) for _ in range(ROUNDS)), strict=True)
            unfinished += wholes.count(False)
            note = "" if all(wholes) else " (cut short)"
            yield Row(f"{name}{note}", median(times) * 1000, "ms", target="<= 1000")
        yield Row("Pages that were cut short", unfinished, "pages", target="<= 0")
