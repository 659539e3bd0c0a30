"""Something that Lanyard needs goes away, and comes back. Lanyard is never restarted."""

import errno
import json
import signal
import socket
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from instance import DOMAIN, PASSWORD
from rig import expect
from web import PAGE, request, side_by_side, wait_until


def started(server, wrapper=()):
    """Gives the cookies of its user, mira."""
    server.add_members(["mira"])
    server.start(wrapper)
    return server.sign_in("mira")


def expect_outage(reply):
    assert expect(503, reply).headers["Retry-After"]
    assert b"database is not available" in reply.body
    assert not {"token", "rememberme"} & set(reply.cookies)


@pytest.mark.parametrize("fault", ["dead", "frozen"])
def test_mongodb_is_unreachable(make_server, make_mongod, fault):
    mongod = make_mongod()
    server = make_server(mongod.url("lanyard"))
    jar = started(server)
    expect(201, server.register_site("wiki", jar))
    page = {"X-Forwarded-Host": f"wiki.{DOMAIN}", "X-Forwarded-Uri": "/"}
    asks = [
        lambda: request(server.port, "GET", "/auth/verify", page, **jar),
        lambda: request(server.port, "GET", "/account", PAGE, **jar),
        lambda: server.refresh(jar),
        lambda: server.log_in("mira"),
        lambda: server.register("noor"),
    ]
    expect(200, asks[0]())

    mongod.process.child.send_signal(signal.SIGKILL if fault == "dead" else signal.SIGSTOP)
    # Forward-auth may answer from memory for this long.
    time.sleep(2)
    began = time.monotonic()
    for reply in side_by_side(lambda ask: ask(), 12 * asks):
        expect_outage(reply)
    print(f"60 requests were refused within {time.monotonic() - began:.1f} s")
    for path, status in [("/readyz", 503), ("/healthz", 200), ("/.well-known/jwks.json", 200)]:
        expect(status, request(server.port, "GET", path))

    if fault == "dead":
        mongod.start()
    else:
        mongod.process.child.send_signal(signal.SIGCONT)
    wait_until(lambda: server.log_in("mira").status == 303, "service to return")
    assert [ask().status for ask in asks] == [200, 200, 200, 303, 200]


def test_another_program_locks_sqlite(make_server):
    server = make_server()
    jar = started(server)
    (file,) = (server.folder / "data").glob("*.db")
    with closing(sqlite3.connect(file)) as database:
        database.execute("BEGIN IMMEDIATE")
        expect_outage(server.log_in("mira"))
        expect(200, server.refresh(jar))
    expect(303, server.log_in("mira"))


def test_the_disk_is_full(make_server):
    server = make_server(settings="[sessions]\nremember_idle = '100s'\ntoken_lifetime = '1m'")
    # A small disk of its own for the data and the log, which needs no privileges.
    mount = "cp -a data was && mount -t tmpfs -o size=4m disk data && cp -a was/. data"
    script = f'{mount} && exec "$@" >data/log 2>&1'
    jar = started(server, ["unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh"])
    ballast = Path(f"/proc/{server.process.child.pid}/cwd/data/ballast")
    sites = [expect(201, server.register_site("before", jar))]

    with pytest.raises(OSError) as error:
        ballast.write_bytes(bytes(5_000_000))
    assert error.value.errno == errno.ENOSPC
    while (reply := server.register_site(f"site{len(sites)}", jar)).status == 201:
        sites.append(reply)
    expect_outage(reply)
    expect_outage(server.log_in("mira"))
    # After a tenth of the idle time, a refresh tries to record the activity.
    time.sleep(11)
    assert {server.refresh(jar).status for _ in range(100)} == {200}

    ballast.unlink()
    expect(303, server.log_in("mira"))
    sites.append(expect(201, server.register_site(f"site{len(sites)}", jar)))
    assert all(len(server.roles_of_site(site.json["client_secret"])) == 3 for site in sites)


@pytest.mark.parametrize("fault", ["dead", "silent"])
def test_the_mail_server_is_down(make_server, mailbox, fault):
    server = make_server()
    mailbox.close()
    with socket.create_server(("127.0.0.1", mailbox.port if fault == "silent" else 0)):
        jar, names = started(server), ["noor", "ravi", "zoe"]
        for name in names:
            expect(200, server.register(name))
        expect(303, server.log_in("mira"))
        expect(200, server.refresh(jar))
        assert server.api("status").json["waiting"] == len(names)
    wait_until(lambda: server.api("status").json["failing"], "the admin to be told")

    mailbox.open()
    for name in names:
        expect(303, server.form(mailbox.link(name, "/verify/"), {"password": PASSWORD}))


class Provider(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.answer({"access_token": "token", "token_type": "bearer"})

    def do_GET(self):
        self.answer({"id": "7", "email": "mira@example.org", "verified": True})

    def answer(self, value):
        if not self.server.is_back.is_set():
            self.server.is_holding.set()
            self.server.is_back.wait(60)
            return
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(value).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def provider():
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as provider:
        provider.is_back, provider.is_holding = threading.Event(), threading.Event()
        threading.Thread(target=provider.serve_forever).start()
        yield provider
        provider.is_back.set()
        provider.shutdown()


def test_a_provider_hangs(make_server, provider):
    url = f"http://127.0.0.1:{provider.server_port}"
    server = make_server(
        settings=f"""
        [providers.forum]
        kind = "oauth2"
        client_id = "lanyard"
        client_secret = "secret"
        authorize_url = "{url}/authorize"
        token_url = "{url}/token"
        api_url = "{url}/me"
        fields = {{ id = "id", email = "email", email_verified = "verified" }}
        """
    )
    jar = started(server)

    def sign_in():
        left = expect(303, request(server.port, "GET", "/auth/forum"))
        (state,) = parse_qs(urlsplit(left.headers["Location"]).query)["state"]
        path = f"/auth/forum/callback?code=1&state={state}"
        return request(server.port, "GET", path, PAGE, **left.cookies)

    with ThreadPoolExecutor(40) as pool:
        stuck = [pool.submit(sign_in) for _ in range(40)]
        assert provider.is_holding.wait(60)
        expect(200, server.refresh(jar))
        assert not all(call.done() for call in stuck)
    assert all(b"did not answer in time" in expect(502, call.result()).body for call in stuck)

    provider.is_back.set()
    assert "token" in expect(303, sign_in()).cookies
