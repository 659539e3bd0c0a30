"""A server with a real mail server, and the things that its users do."""

import email
import email.policy
import re
from collections import defaultdict
from functools import cached_property
from urllib.parse import urlencode

from aiosmtpd.controller import Controller
from instance import DOMAIN, PASSWORD, Instance, member_list
from web import free_port, request, wait_until

SETTINGS = """
[roles.member]
filter = { email = '@example[.]org$' }
[roles.board]
[limits]
mails_per_source = 1000000
failures_per_source = 1000000
"""
SCOPES = ["users:write", "roles:write", "clients:write", "audit:read", "status:write"]


class Mailbox:
    def __init__(self):
        self.port, self.mails, self.smtp = free_port(), defaultdict(list), None

    def open(self):
        self.smtp = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=60)
        self.smtp.start()

    def close(self):
        if self.smtp:
            self.smtp.stop()
        self.smtp = None

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails[envelope.rcpt_tos[0]].append(message.get_body(("plain",)).get_content())
        return "250 OK"

    def links(self, name, start):
        """The paths of those that were mailed so far, oldest first."""
        return re.findall(rf"{DOMAIN}({start}\S*)", "\n".join(self.mails[f"{name}@example.org"]))

    def link(self, name, start):
        wait_until(lambda: self.links(name, start), f"a link to {start} for {name}")
        return self.links(name, start)[-1]


class Server(Instance):
    def __init__(self, folder, mailbox, database_url, settings):
        env = {
            "LANYARD_PUBLIC_URL": f"http://auth.{DOMAIN}",
            "LANYARD_KEYS_DIR": str(folder.parent / "keys"),
            "LANYARD_DATABASE_URL": database_url,
            "LANYARD_SMTP_URL": f"smtp://localhost:{mailbox.port}",
        }
        super().__init__(folder, env)
        (folder / "lanyard.toml").write_text(SETTINGS + settings)
        self.mailbox = mailbox

    def add_members(self, names):
        (self.folder / "members.csv").write_text(member_list({name: "1" for name in names}))
        self.command("import", "csv", "members.csv")

    @cached_property
    def key(self):
        return self.command("api-key", "create", "faults", *(f"--scope={s}" for s in SCOPES))

    def api(self, path, method="GET", body=None, kind="application/json"):
        headers = {"Authorization": f"Bearer {self.key}", "Content-Type": kind}
        return request(self.port, method, f"/api/v1/{path}", headers, body)

    def user(self, name):
        reply = self.api(f"users/{name}@example.org")
        assert reply.status in (200, 404), reply
        return reply.json if reply.status == 200 else None

    def form(self, path, fields=None, **cookies):
        body = urlencode(fields or {}).encode()
        return request(self.port, "POST", path, None, body, **cookies)

    def log_in(self, name, password=PASSWORD):
        form = {"email": f"{name}@example.org", "password": password, "rememberme": "true"}
        return self.post("/login", form)

    def register(self, name):
        form = {"firstname": "Mira", "email": f"{name}@example.org", "password": PASSWORD}
        return self.form("/register", form)

    def register_site(self, name, jar):
        roles = [{"name": f"{name}_{n}", "filter": {"email": f"^{n}"}} for n in range(3)]
        return self.post("/client/register", {"subdomain": name, "roles": roles}, **jar)

    def roles_of_site(self, secret):
        reply = request(self.port, "GET", "/client/me", {"X-APIKey": secret})
        return expect(200, reply).json["roles"]

    def refresh(self, jar):
        return self.post("/refresh-token", {}, **jar)


def expect(status, reply):
    assert reply.status == status, reply
    return reply
