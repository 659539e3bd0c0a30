"""Writes that a crash can cut short. Each is prepared, sent, and checked after all the crashes.

`send` returns only if the write was acknowledged. Such a write must be all there. Any other must
be all there or not at all, and then it must work when it is sent again.
"""

import os
import subprocess

from instance import BINARY, PASSWORD, member_list
from rig import expect
from web import request

NEW_PASSWORD = "pelican sofa thunder quilt"


class Write:
    def __init__(self, server, name):
        self.server, self.mailbox, self.name = server, server.mailbox, name
        self.is_acknowledged = False

    def __str__(self):
        return f"{self.name}, acknowledged: {self.is_acknowledged}"

    def prepare(self):
        pass

    def kill(self):
        self.server.stop()


class Registration(Write):
    def send(self):
        expect(200, self.server.register(self.name))

    def check(self):
        assert self.server.user(self.name) is None
        if not self.is_acknowledged and not self.mailbox.links(self.name, "/verify/"):
            self.send()
        link = self.mailbox.link(self.name, "/verify/")
        expect(303, self.server.form(link, {"password": PASSWORD}))
        expect(303, self.server.log_in(self.name))


class Verification(Write):
    def prepare(self):
        self.jar = expect(200, self.server.register(self.name)).cookies
        self.link = self.mailbox.link(self.name, "/verify/")

    def send(self):
        self.session = expect(303, self.server.form(self.link, **self.jar)).cookies

    def check(self):
        if not self.is_acknowledged and self.server.user(self.name) is None:
            self.send()
        if self.is_acknowledged:
            expect(200, self.server.refresh(self.session))
        expect(410, self.server.form(self.link, **self.jar))
        expect(303, self.server.log_in(self.name))


class SignedIn(Write):
    """Its user, and one with `-b` after the name, exist from the start."""

    def prepare(self):
        self.jar = self.server.sign_in(self.name)


class PasswordChange(SignedIn):
    def send(self):
        form = {"old_password": PASSWORD, "password": NEW_PASSWORD}
        assert expect(303, self.server.form("/account/password", form, **self.jar)).cookies

    def state(self):
        logins = [self.server.log_in(self.name, typed).status for typed in (PASSWORD, NEW_PASSWORD)]
        return [*logins, self.server.refresh(self.jar).status]

    def check(self):
        if not self.is_acknowledged and self.state() == [303, 401, 200]:
            self.jar = self.server.sign_in(self.name)
            self.send()
        assert self.state() == [401, 303, 401]


class ClientRegistration(SignedIn):
    def send(self):
        reply = expect(201, self.server.register_site(self.name, self.jar))
        self.secret = reply.json["client_secret"]

    def check(self):
        if not self.is_acknowledged:
            sites = request(self.server.port, "GET", "/account/export", **self.jar).json["clients"]
            if sites:
                reply = self.server.post(f"/client/{sites[0]['id']}/secret", {}, **self.jar)
                self.secret = expect(200, reply).json["client_secret"]
            else:
                self.send()
        assert self.server.roles_of_site(self.secret) == [f"{self.name}_{n}" for n in range(3)]


class Merge(SignedIn):
    def prepare(self):
        super().prepare()
        self.other = f"{self.name}-b"
        self.other_jar = self.server.sign_in(self.other)
        self.ids = [self.server.user(name)["id"] for name in (self.name, self.other)]
        site = expect(201, self.server.register_site(self.name, self.other_jar))
        self.site = f"/client/{site.json['client_id']}"
        expect(204, self.server.api(f"users/{self.other}/roles/board", "PUT", b"{}"))
        self.propose()

    def propose(self):
        address = f"{self.other}@example.org"
        self.mailbox.mails[address].clear()
        self.jar |= self.server.form("/account/emails", {"email": address}, **self.jar).cookies
        proved = self.server.form(self.mailbox.link(self.other, "/login/link/"), **self.jar)
        self.offer = proved.headers["Location"]
        assert self.offer.startswith("/account/merge/"), self.offer

    def send(self):
        reply = expect(303, self.server.form(self.offer, **self.jar))
        assert reply.headers["Location"] == "/account/sign-in"

    def state(self):
        user = expect(200, self.server.refresh(self.jar)).json["user"]
        return {
            "owners of the addresses": [self.server.user(n)["id"] for n in (self.name, self.other)],
            "former ids": user["former_ids"],
            "has the role": "board" in user["roles"],
            "the site's page": request(self.server.port, "GET", self.site, **self.jar).status,
            "the other's id leads to": self.server.api(f"users/{self.ids[1]}").json["id"],
            "its username": self.server.api(f"users/{self.other}").status,
            "its session": self.server.refresh(self.other_jar).status,
        }

    def check(self):
        kept, gone = self.ids
        apart = [[kept, gone], [], False, 403, gone, 200, 200]
        if not self.is_acknowledged and list(self.state().values()) == apart:
            self.jar = self.server.sign_in(self.name)
            self.propose()
            self.send()
        state = self.state()
        assert list(state.values()) == [[kept, kept], [gone], True, 200, kept, 404, 401], state


class Import(Write):
    """By the command, which is what is killed. Running it again must finish it."""

    def prepare(self):
        self.names = [f"{self.name}-row{n}" for n in range(10)]
        self.list = member_list(dict.fromkeys(self.names, f"x{self.name}x"))

        self.start()

    def start(self):
        """The list comes through a pipe, which the command opens when it is ready to write."""
        pipe = self.server.folder / f"{self.name}.pipe"
        os.mkfifo(pipe)
        command = [BINARY, "import", "csv", pipe, "--send-invitations"]
        where = {"env": self.server.env, "cwd": self.server.folder}
        self.child = subprocess.Popen(command, stdout=subprocess.DEVNULL, **where)
        pipe.write_text(self.list)

    def send(self):
        if self.child.wait() < 0:
            raise ConnectionError
        assert self.child.returncode == 0

    def kill(self):
        self.child.kill()

    def imported(self):
        users = self.server.api(f"users?q=x{self.name}x").json["items"]
        assert all(user["has_password"] for user in users)
        return sorted(user["emails"][0].split("@")[0] for user in users)

    def check(self):
        if not self.is_acknowledged:
            self.server.command(
                "import", "csv", "/dev/stdin", "--send-invitations", stdin=self.list
            )
        assert self.imported() == self.names
        for name in self.names:
            self.mailbox.link(name, "/invitation/")


class Upload(Import):
    """Over the API. The server finishes it by itself."""

    def start(self):
        pass

    def send(self):
        path = "import/csv?send_invitations=true"
        expect(202, self.server.api(path, "POST", self.list.encode(), "text/csv"))

    def kill(self):
        self.server.stop()

    def check(self):
        if self.is_acknowledged or self.imported():
            self.is_acknowledged = True
            super().check()
