"""Two instances on a replica set of three, whose primary dies under load."""

import itertools
import random
import signal
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pymongo
import pytest
from rig import expect
from web import side_by_side, wait_until

USERS = [f"user{n}" for n in range(100)]


class ReplicaSet:
    def __init__(self, members):
        self.members = members
        self.url = f"mongodb://{','.join(m.address for m in members)}/lanyard?replicaSet=rs"
        config = [{"_id": n, "host": member.address} for n, member in enumerate(members)]
        self.ask(members[0], "replSetInitiate", {"_id": "rs", "members": config})

    def ask(self, member, *command):
        with pymongo.MongoClient(member.address, directConnection=True) as client:
            return client.admin.command(*command)

    def primary(self):
        """Once the other two follow it."""
        roles = []

        def is_whole():
            hellos = [self.ask(member, "hello") for member in self.members]
            roles[:] = [(hello["isWritablePrimary"], hello["secondary"]) for hello in hellos]
            return sorted(roles) == [(False, True), (False, True), (True, False)]

        wait_until(is_whole, "a primary with two secondaries", 120)
        return self.members[roles.index((True, False))]

    @contextmanager
    def doomed_primary(self, just_before=lambda: None):
        """What it writes in the block reaches no other member, and is undone after its death."""
        primary = self.primary()
        others = [member for member in self.members if member is not primary]
        just_before()
        for member in others:
            member.process.child.send_signal(signal.SIGSTOP)
        yield primary
        primary.stop()
        for member in others:
            member.process.child.send_signal(signal.SIGCONT)


class Load:
    """Each method is one step of one kind of visitor. The lists hold what was acknowledged."""

    def __init__(self, servers):
        self.servers, self.users = servers, itertools.cycle(USERS)
        self.valid, self.revoked, self.links = [], [], []
        self.outcomes, self.statuses = defaultdict(list), Counter()

    def ask(self, allowed, send):
        reply = send(random.choice(self.servers))
        self.statuses[reply.status] += 1
        assert reply.status in (*allowed, 503), reply
        # A sign-in may fail after it has stored its session. Its cookies are then checked as valid.
        assert reply.status != 503 or all(reply.cookies.values()), "an outage cleared a cookie"
        return reply

    def sign_in(self):
        reply = self.ask([303], lambda server: server.log_in(next(self.users)))
        return reply.cookies

    def stay(self):
        if jar := self.sign_in():
            self.valid.append(jar)

    def leave(self):
        jar = self.sign_in()
        while jar and self.ask([204], lambda s: s.post("/logout", {}, **jar)).status != 204:
            pass
        self.revoked += [jar] if jar else []

    def refresh_valid(self):
        # The newest are the ones that a failover could lose.
        for jar in self.valid[-3:]:
            self.ask([200], lambda server, jar=jar: server.refresh(jar))

    def refresh_revoked(self):
        for jar in self.revoked[-3:]:
            self.ask([401], lambda server, jar=jar: server.refresh(jar))

    def spend(self, link):
        def use(server):
            return self.ask([303, 410], lambda _: server.form(link)).status

        self.outcomes[link] += side_by_side(use, self.servers)

    def spend_next(self):
        with suppress(IndexError):
            self.spend(self.links.pop())

    def begin_spending(self, links):
        self.links += links
        wait_until(lambda: links[-3] in self.outcomes, "links to be in use")

    def mail_links(self, names):
        for name in names:
            expect(303, self.servers[0].form("/login/code", {"email": f"{name}@example.org"}))
        return [self.servers[0].mailbox.link(name, "/login/link/") for name in names]

    @contextmanager
    def running(self):
        steps = [self.stay, self.leave, self.refresh_valid, self.refresh_revoked, self.spend_next]
        stop = threading.Event()

        def repeat(step):
            while not stop.wait(0.05):
                step()

        with ThreadPoolExecutor(2 * len(steps)) as pool:
            runs = [pool.submit(repeat, step) for step in 2 * steps]
            try:
                yield
            finally:
                stop.set()
            for run in runs:
                run.result()


@pytest.fixture
def replicas(make_mongod):
    replicas = ReplicaSet([make_mongod("--replSet", "rs", "--oplogSize", "64") for _ in range(3)])
    replicas.primary()
    return replicas


def wait_for_service(servers):
    began = time.monotonic()
    for server in servers:
        wait_until(lambda s=server: s.log_in(USERS[0]).status == 303, "service to return", 120)
    return time.monotonic() - began


def test_service_returns_and_every_promise_holds(replicas, make_server, full):
    servers = [make_server(replicas.url) for _ in range(2)]
    servers[0].add_members(USERS)
    for server in servers:
        server.start()
    load = Load(servers)

    for turn in range(6 if full else 1):
        links = load.mail_links([f"guest{turn}-{n}" for n in range(80 if full else 20)])
        done = len(load.revoked), len(load.valid)
        with load.running():
            wait_until(
                lambda done=done: len(load.revoked) > done[0] + 1 and len(load.valid) > done[1] + 1,
                "the load to build up",
            )
            with replicas.doomed_primary(lambda some=links: load.begin_spending(some)) as primary:
                time.sleep(0.5 if turn % 2 == 0 else 0)
            print(f"Service returned {wait_for_service(servers):.0f} s after the kill")
        primary.start()
        replicas.primary()

    for link in [*load.outcomes, *load.links]:
        load.spend(link)
    for statuses in load.outcomes.values():
        # A try that the outage cut short may have spent the link.
        assert statuses.count(303) in ((0, 1) if 503 in statuses else (1,)), statuses
    for server in servers:
        assert {server.refresh(jar).status for jar in load.valid} == {200}
        assert {server.refresh(jar).status for jar in load.revoked} == {401}
    assert load.statuses[503]
    cut = sum(503 in statuses for statuses in load.outcomes.values())
    print(f"{len(load.valid)} sessions kept and {len(load.revoked)} revoked")
    print(f"{len(load.outcomes)} links, {cut} of them tried during an outage")
    print(f"Answers: {dict(load.statuses)}")

    a_logout_that_could_be_undone_is_not_acknowledged(replicas, servers)


def a_logout_that_could_be_undone_is_not_acknowledged(replicas, servers):
    jar = servers[0].sign_in(USERS[1])
    with (
        replicas.doomed_primary() as primary,
        pymongo.MongoClient(primary.address, directConnection=True, w=1) as client,
    ):
        # What an earlier try would have left, had its answer been lost.
        session = {"_id": jar["rememberme"].split(".")[0]}
        assert client.lanyard.sessions.delete_one(session).deleted_count == 1
        tries = [{name: jar[name]} for name in ("token", "rememberme")]
        replies = side_by_side(lambda some: servers[0].post("/logout", {}, **some), tries)
        assert [reply.status for reply in replies] == [503, 503]
    wait_for_service(servers)
    expect(204, servers[1].post("/logout", {}, **jar))
    expect(401, servers[0].refresh(jar))
