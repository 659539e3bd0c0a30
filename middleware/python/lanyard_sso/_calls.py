"""Calls to Lanyard.

They run on threads of their own, and the core is given a `Wait` for their results. So one core
serves threads and event loops alike, and a request that needs no call never queues behind one.
"""

import asyncio
import json
import urllib.request
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Future
from dataclasses import dataclass
from http.client import HTTPException
from typing import Any, TypeVar

PATIENCE = 3
"""How long a request waits for Lanyard, in seconds."""
BACK_OFF = 10
"""After a failure, Lanyard is left alone for this long, unless a request cannot do without it."""

T = TypeVar("T")
Wait = Callable[[Future[Any]], Awaitable[Any]]
"""Gives a call's result, or None when patience ends."""


async def suspend(call: Future[T]) -> T | None:
    try:
        return await asyncio.wait_for(asyncio.wrap_future(call), PATIENCE)
    except TimeoutError:
        return None


async def block(call: Future[T]) -> T | None:
    try:
        return call.result(PATIENCE)
    except TimeoutError:
        call.cancel()
        return None


def finish(work: Coroutine[Any, Any, T]) -> T:
    """Runs a coroutine that waits with `block`, and so needs no event loop."""
    try:
        work.send(None)
    except StopIteration as done:
        result: T = done.value
        return result
    raise RuntimeError("a blocking call was suspended")


@dataclass(frozen=True)
class Reply:
    status: int
    set_cookies: tuple[str, ...]
    body: dict[str, Any]


class _AnyStatus(urllib.request.HTTPErrorProcessor):
    """Also keeps urllib from following a redirect, which would take the cookies along."""

    def http_response(self, request: Any, response: Any) -> Any:
        return response

    https_response = http_response


def send(url: str, cookie: str | None = None) -> Reply | None:
    """A POST if there is a cookie, and else a GET. None if no answer came."""
    return exchange(url, {}, None) if cookie is None else exchange(url, {"Cookie": cookie}, {})


def exchange(url: str, headers: dict[str, str], content: object) -> Reply | None:
    # Some firewalls turn away urllib's own name.
    headers = headers | {"User-Agent": "lanyard-sso", "Content-Type": "application/json"}
    data = None if content is None else json.dumps(content).encode()
    try:
        request = urllib.request.Request(url, data, headers)
        with urllib.request.build_opener(_AnyStatus).open(request, timeout=PATIENCE) as reply:
            set_cookies = tuple(reply.headers.get_all("Set-Cookie", ()))
            body = json.load(reply) if reply.status == 200 else {}
            return Reply(reply.status, set_cookies, body) if isinstance(body, dict) else None
    except (OSError, HTTPException, ValueError):
        return None
