"""The data that every measurement runs on, and the requests that its users send."""

import hashlib
import json
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from instance import DOMAIN, PASSWORD, Instance, member_list
from load import raw
from web import side_by_side

USERS, SIGNED_IN, SITES = 10_000, 1_000, 20
SUBJECTS = ["CS", "EE", "ME", "CE", "PH", "MA", "BB", "TT", "CH", "AM"]


def person(number: int) -> dict[str, str]:
    name = "m" + hashlib.sha256(str(number).encode()).hexdigest()[:12]
    entry = f"{2015 + number // 10 % 10}{SUBJECTS[number // 100 % 10]}{number:07}"
    return {"name": name, "email": f"{name}@example.org", "entry_num": entry}


def roles(site: int) -> list[dict[str, object]]:
    """Ten for each site, all different. A user holds about fifteen of the two hundred."""
    year, subject = 2015 + site % 10, SUBJECTS[site // 2]
    filters = [
        {"entry_num": f"^{year}"},
        {"entry_num": f"^{year}{subject}"},
        {"entry_num": rf"^\d{{4}}{subject}\d+$"},
        {"entry_num": f"^({year}|{year + 1})({subject}|XX)", "email": r"@example\.org$"},
        {"email": rf"^m{site % 16:x}[0-9a-f]*@example\.org$"},
        {"email": rf"@(staff|alumni)\.dept{site}\.example\.org$"},
        {"email": rf"^m\w{site % 16:x}", "entry_num": "^20"},
        {"username": f"(?i)^M{site:02x}"},
        {"lastname": f"^Sen{site}$"},
        {"firstname": "^M", "entry_num": f"{site:02}0$"},
    ]
    return [{"name": f"site{site}_role{n}", "filter": f} for n, f in enumerate(filters)]


class Club:
    """Made once, through the product's own import and routes, and restored into each database."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.backup = folder, folder / "club.backup"
        self.env = {"LANYARD_KEYS_DIR": str(folder / "keys")}
        self.env["LANYARD_PUBLIC_URL"] = f"http://auth.{DOMAIN}"
        origin = Instance(folder / "origin", self.env)
        entry_nums = {p["name"]: p["entry_num"] for p in map(person, range(USERS))}
        (folder / "members.csv").write_text(member_list(entry_nums))
        origin.command("import", "csv", folder / "members.csv")
        origin.add_user("owner", "--role", "member")
        origin.start()
        try:
            self.owner = origin.sign_in("owner")
            sites = [{"subdomain": f"site{site}", "roles": roles(site)} for site in range(SITES)]
            replies = [origin.post("/client/register", site, **self.owner) for site in sites]
            assert all(reply.status == 201 for reply in replies), replies
            self.site = replies[0].json
            self.names = [person(n)["name"] for n in range(0, USERS, USERS // SIGNED_IN)]
            self.jars = side_by_side(origin.sign_in, self.names)
        finally:
            origin.stop()
        origin.command("backup", self.backup)

    def enlarged(self, users: int) -> Path:
        """The same backup with more users, whose ids and addresses lie among those of the first."""
        lines = self.backup.read_bytes().splitlines(keepends=True)[:-1]
        models = [json.loads(line) for line in lines if line.startswith(b'{"collection":"users"')]

        def more() -> Iterator[bytes]:
            for number in range(len(models), users):
                model, who = random.choice(models)["record"], person(USERS + number)
                user: dict[str, Any] = model | {"id": f"{model['id'][:12]}{who['name'][1:]}"}
                user |= {"username": who["name"], "emails": [who["email"]], "grants": []}
                user["attributes"] = [{"name": "entry_num", "value": who["entry_num"]}]
                yield json.dumps({"collection": "users", "record": user}).encode() + b"\n"

        path, checksum, records = self.folder / "large.backup", hashlib.sha256(), -1
        with path.open("wb") as file:
            for part in (lines, more()):
                for line in part:
                    file.write(line)
                    checksum.update(line)
                    records += 1
            file.write(json.dumps({"records": records, "sha256": checksum.hexdigest()}).encode())
        return path

    def instance(self, name: str, database_url: str) -> Instance:
        return Instance(self.folder / name, self.env | {"LANYARD_DATABASE_URL": database_url})

    def restored(self, name: str, database_url: str, backup: Path) -> Instance:
        server = self.instance(name, database_url)
        server.command("restore", backup)
        return server

    def cookies(self, server: Instance) -> list[str]:
        """Each with a new token, as a browser sends them."""
        headers = []
        for jar in self.jars:
            reply = server.post("/refresh-token", {}, rememberme=jar["rememberme"])
            headers.append(f"token={reply.cookies['token']}; rememberme={jar['rememberme']}")
        return headers

    def refreshes(self, server: Instance) -> list[bytes]:
        return [raw("POST", "/refresh-token", {"Cookie": jar}) for jar in self.cookies(server)]

    def checks(self, server: Instance) -> list[bytes]:
        page = {"X-Forwarded-Host": f"site0.{DOMAIN}", "X-Forwarded-Uri": "/wiki/page?edit=1"}
        return [raw("GET", "/auth/verify", page | {"Cookie": jar}) for jar in self.cookies(server)]

    def logins(self) -> list[bytes]:
        forms = (f"email={name}%40example.org&password={quote(PASSWORD)}" for name in self.names)
        return [raw("POST", "/login", {}, form) for form in forms]
