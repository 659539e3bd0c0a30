"""ASGI messages, for the plain adapter and FastAPI's."""

from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any

from ._visit import Answer, Visit

Scope = MutableMapping[str, Any]
Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Scope, Receive, Send], Awaitable[None]]

POLICY_VIOLATION = 1008


def passing_cookies(visit: Visit, send: Send) -> Send:
    async def send_with_cookies(message: Message) -> None:
        if message["type"] in ("http.response.start", "websocket.accept"):
            headers = list(message.get("headers") or ())
            own = (value for name, value in headers if name.lower() == b"set-cookie")
            cookies = visit.take_cookies(value.decode("latin-1") for value in own)
            headers += [(b"set-cookie", cookie.encode("latin-1")) for cookie in cookies]
            message = {**message, "headers": headers}
        await send(message)

    return send_with_cookies


async def respond(answer: Answer, scope: Scope, send: Send) -> None:
    if scope["type"] == "websocket":
        return await send({"type": "websocket.close", "code": POLICY_VIOLATION})
    headers = [(name.lower().encode(), value.encode()) for name, value in answer.header_list()]
    await send({"type": "http.response.start", "status": answer.status, "headers": headers})
    await send({"type": "http.response.body", "body": answer.body})
