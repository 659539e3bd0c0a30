import json
from typing import Any

from lanyard_sso.asgi import Lanyard
from serving import CACHEABLE, serve_asgi, shown

sso = Lanyard()


async def show(scope: Any, receive: Any, send: Any) -> None:
    await send({"type": "http.response.start", "status": 200})
    await send({"type": "http.response.body", "body": json.dumps(shown(sso.user(scope))).encode()})


async def cacheable(scope: Any, receive: Any, send: Any) -> None:
    headers = [(name.lower().encode(), value.encode()) for name, value in CACHEABLE.items()]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    await send({"type": "http.response.body"})


staff = sso.require("editor", "final_year")(show)
routes = {
    "/open": sso.optional()(show),
    "/vault": sso.second_step()(show),
    "/me": sso.signed_in()(show),
    "/cacheable": sso.signed_in()(cacheable),
    "/staff": staff,
    "/ask": sso.require_or_ask("editor", "final_year")(show),
    "/ask-nobody": sso.require_or_ask()(show),
    "/logout": sso.logout(),
    "/nested/staff": sso.optional()(staff),
    "/nested/nobody": sso.optional()(sso.require()(show)),
    "/nested/logout": sso.optional()(sso.logout()),
}


async def app(scope: Any, receive: Any, send: Any) -> None:
    if scope["type"] == "http":
        await routes[scope["path"]](scope, receive, send)


serve_asgi(app)
