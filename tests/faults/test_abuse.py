"""Slow, oversized and deeply nested requests, to a server that dies if it outgrows a cap."""

import asyncio
import gzip
import json
import os
import resource
from collections import Counter
from contextlib import suppress

import pytest
from rig import expect
from web import request

# A busy machine has taken the server to 395 MB. With no limit on connections, it would need 550.
CAP = 480_000_000
JSON = {"Content-Type": "application/json"}
LOGIN = b"POST /login HTTP/1.1\r\nHost: localhost\r\n"


@pytest.fixture
def server(make_server):
    most = min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], 65536)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    server, core = make_server(), max(os.sched_getaffinity(0))
    server.add_members(["mira"])
    # The limits grow with the number of cores, so one core makes the cap fit any machine.
    server.start(["taskset", "--cpu-list", str(core), "prlimit", f"--data={CAP}"])
    yield server
    expect(303, server.log_in("mira"))
    print(f"Peak memory: {server.process.memory('VmHWM'):.0f} MB")


async def exchange(port, first, trickle=b"", patience=60):
    """The statuses that the server sends before it hangs up."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    received = b""

    async def drip():
        while trickle and not writer.is_closing():
            await asyncio.sleep(1)
            writer.write(trickle)

    dripping = asyncio.create_task(drip())
    try:
        writer.write(first)
        with suppress(ConnectionError):
            async with asyncio.timeout(patience):
                while part := await reader.read(65536):
                    received += part
    finally:
        dripping.cancel()
        writer.transport.abort()
    return tuple(int(part[:3]) for part in received.split(b"HTTP/1.1 ")[1:])


def exchanges(server, count, *arguments):
    async def all_at_once():
        calls = (exchange(server.port, *arguments) for _ in range(count))
        return await asyncio.gather(*calls)

    return Counter(asyncio.run(all_at_once()))


def test_slow_requests_are_cut_off(server):
    probe = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
    cases = [
        ((b"", b""), (408,)),
        ((LOGIN + b"X-Slow: ", b"a"), (408,)),
        ((probe + LOGIN + b"X-Slow: ", b"a"), (200, 408)),
        ((LOGIN + b"Content-Length: 1000\r\n\r\n", b"a"), (408,)),
        ((LOGIN + b"Transfer-Encoding: chunked\r\n\r\n", b"1\r\na\r\n"), (408,)),
        ((probe, b""), (200,)),
    ]

    async def all_at_once():
        return await asyncio.gather(*(exchange(server.port, *sent) for sent, _ in 20 * cases))

    assert asyncio.run(all_at_once()) == [statuses for _, statuses in 20 * cases]


def test_oversized_and_nested_requests_are_refused(server):
    chunks = 100 * (b"1000\r\n" + b"a" * 4096 + b"\r\n")
    for sent, status in [
        (LOGIN + b"Content-Length: 99999999999\r\n\r\n", 413),
        (LOGIN + b"Transfer-Encoding: chunked\r\n\r\n" + chunks, 413),
        (LOGIN + b"Cookie: " + b"a" * 300_000, 431),
        (LOGIN + b"A: b\r\n" * 200 + b"\r\n", 431),
        (b"POST /api/v1/import/csv HTTP/1.1\r\nHost: a\r\nContent-Length: 60000000\r\n\r\n", 401),
    ]:
        # A client that is still sending may be reset before it has read the answer.
        outcomes = exchanges(server, 30, sent)
        assert (status,) in outcomes and set(outcomes) <= {(status,), ()}, sent[:80]

    jar = server.sign_in("mira")
    nested = {"name": "deep", "filter": {"email": "(" * 450 + "a" + ")" * 450}}
    vast = {"name": "vast", "filter": {"email": "((a{999}){999}){999}"}}
    site = lambda role: json.dumps({"subdomain": "wiki", "roles": [role]}).encode()  # noqa: E731
    for path, headers, body, cause in [
        ("/login", JSON, b'{"a":' + b"[" * 60_000, b"recursion limit"),
        ("/login", JSON, b'{"a":' * 12_000, b"recursion limit"),
        ("/login", {}, b"&".join(b"%x=" % n for n in range(10_000)), b"more than 200 fields"),
        ("/login", JSON | {"Content-Encoding": "gzip"}, gzip.compress(bytes(10**7)), b"be read"),
        ("/client/register", JSON, site(nested), b"nested"),
        ("/client/register", JSON, site(vast), b"too large"),
    ]:
        reply = expect(400, request(server.port, "POST", path, headers, body, **jar))
        assert cause in reply.body, reply


def test_a_crowd_of_the_largest_requests_fits_the_cap(server):
    """Unlimited, these connections would hold 550 MB."""
    sent = LOGIN + b"X-Large: " + b"a" * 120_000 + b"\r\nContent-Length: 65536\r\n\r\n"

    async def crowd():
        calls = [exchange(server.port, sent + b"a" * 65_000) for _ in range(3000)]
        tasks = [asyncio.create_task(call) for call in calls]
        # Until the first is timed out, by when the server holds all that it will.
        for next_done in asyncio.as_completed(tasks):
            with suppress(OSError):
                if await next_done == (408,):
                    break
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    asyncio.run(crowd())
    assert server.process.memory("VmHWM") > 60, "the crowd did not arrive"


def test_wide_requests_that_wait_for_a_hash_fit_the_cap(server):
    """Parsed, each would take several megabytes."""
    body = json.dumps({"email": "a@example.org", "password": "x", "a": [[0]] * 12_000}).encode()
    head = b"Connection: close\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"
    outcomes = exchanges(server, 150, LOGIN + head % len(body) + body, b"", 120)
    assert (401,) in outcomes and set(outcomes) <= {(401,), (408,), (429,), (503,)}


def test_a_client_that_never_reads_is_not_buffered_for(server):
    async def ask_without_reading():
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
        # The answers would come to more than twice the cap.
        writer.write(b"GET /static/app.css HTTP/1.1\r\nHost: localhost\r\n\r\n" * 100_000)
        assert b" 200 " in await reader.readline()
        await asyncio.sleep(3)
        writer.transport.abort()

    before = server.process.memory("VmHWM")
    asyncio.run(ask_without_reading())
    assert server.process.memory("VmHWM") < before + 20
