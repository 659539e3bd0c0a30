"""The real binary, as a process in a folder of its own."""

import base64
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from web import ROOT, Process, Reply, free_port, request, run

BINARY = ROOT / os.environ.get("LANYARD_BIN", "target/debug/lanyard")
DOMAIN = "club.localhost"
PASSWORD = "otter lantern gravel sonnet"


def member_list(entry_nums: Mapping[str, str]) -> str:
    """CSV for these names, with a hash that is quick to make. The first sign-in replaces it."""
    digest = base64.b64encode(hashlib.pbkdf2_hmac("sha256", PASSWORD.encode(), b"salt", 1)).decode()
    rows = (
        f"{name}@example.org,Mira,Sen,{entry_num},pbkdf2_sha256$1$salt${digest}\n"
        for name, entry_num in entry_nums.items()
    )
    return "email,firstname,lastname,entry_num,password\n" + "".join(rows)


class Instance:
    def __init__(
        self, folder: Path, env: Mapping[str, str] | None = None, domain: str | None = DOMAIN
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.port = folder, free_port()
        self.binary = BINARY
        self.url = f"http://{f'auth.{domain}' if domain else 'localhost'}:{self.port}"
        # Nothing is inherited: a developer's own LANYARD_* settings must not reach a test.
        self.env = {"LANYARD_LISTEN": f"127.0.0.1:{self.port}", "LANYARD_PUBLIC_URL": self.url}
        self.env |= ({"LANYARD_COOKIE_DOMAIN": domain} if domain else {}) | dict(env or {})

    def spawn(self, wrapper: Sequence[str] = ()) -> None:
        """`wrapper` is a command that ends by executing its arguments, such as prlimit."""
        self.process = Process([*wrapper, self.binary, "serve"], self.env, self.folder, self.port)

    def start(self, wrapper: Sequence[str] = ()) -> None:
        self.spawn(wrapper)
        try:
            self.process.wait_ready()
            # It listens before it has made its keys.
            assert request(self.port, "GET", "/readyz").status == 200
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        self.process.stop()

    def command(self, *arguments: str | Path, stdin: str = "") -> str:
        return run(self.binary, *arguments, env=self.env, cwd=self.folder, input=stdin)

    def post(self, path: str, body: object, **cookies: str) -> Reply:
        headers = {"Content-Type": "application/json"}
        return request(self.port, "POST", path, headers, json.dumps(body).encode(), **cookies)

    def add_user(self, name: str, *options: str) -> None:
        command = ["user", "add", f"{name}@example.org", "--password-stdin", *options]
        command += ["--firstname", "Zoë", "--lastname", "Sen", "--username", name]
        self.command(*command, stdin=PASSWORD)

    def sign_in(self, name: str) -> dict[str, str]:
        form = {"email": f"{name}@example.org", "password": PASSWORD, "rememberme": "true"}
        reply = self.post("/login", form)
        assert "rememberme" in reply.cookies, reply
        return reply.cookies
