"""What only the Python adapters have: WebSockets, and ways to be wired wrongly."""

import asyncio
import importlib
from typing import Annotated, Any

import pytest
from fastapi import Depends, FastAPI, WebSocket
from samples import Installed
from server import Login, Server


@pytest.fixture
def link(
    installed: Installed, env: dict[str, str], server: Server, monkeypatch: pytest.MonkeyPatch
) -> Any:
    monkeypatch.syspath_prepend(installed.folder / "python")
    refresh_url = f"http://127.0.0.1:{server.port}/refresh-token"
    env = env | {"LANYARD_JWKS_URL": "", "LANYARD_REFRESH_URL": refresh_url}
    return lambda module: importlib.import_module(f"lanyard_sso.{module}").Lanyard(env=env)


def handshake(app: Any, *cookies: str) -> dict[str, Any]:
    """The app's first message on a WebSocket. Each cookie is a header, as in HTTP/2."""
    sent = []

    async def receive() -> dict[str, Any]:
        return {"type": "websocket.connect"}

    async def send(message: dict[str, Any]) -> None:
        sent.append(message)

    headers = [(b"cookie", cookie.encode()) for cookie in cookies]
    scope = {"type": "websocket", "path": "/", "query_string": b"", "headers": headers}
    asyncio.run(app(scope, receive, send))
    return sent[0]


def socket_app(guard: Any) -> FastAPI:
    app = FastAPI()

    @app.websocket("/")
    async def accept(socket: WebSocket, user: Annotated[Any, Depends(guard)]) -> None:
        await socket.accept()

    return app


@pytest.mark.parametrize("module", ["fastapi", "asgi"])
def test_websockets_are_guarded(link: Any, mira: Login, noor: Login, module: str) -> None:
    sso = link(module)
    guard = sso.require("final_year")
    if module == "fastapi":
        sso.install(app := socket_app(guard))
    else:
        app = guard(socket_app(lambda: None))
    assert handshake(app)["type"] == "websocket.close"
    assert handshake(app, f"token={mira.token}")["type"] == "websocket.close"
    accepted = handshake(app, "a=1", f"rememberme={noor.rememberme}", "b=2")
    assert accepted["type"] == "websocket.accept"
    assert dict(accepted["headers"])[b"set-cookie"].startswith(b"token=ey")


def test_wrong_wiring_is_named(link: Any, noor: Login) -> None:
    with pytest.raises(RuntimeError, match=r"sso\.install\(app\)"):
        handshake(socket_app(link("fastapi").signed_in()), f"token={noor.token}")
    with pytest.raises(RuntimeError, match="No guard"):
        link("asgi").user({"headers": [], "path": "/"})
    with pytest.raises(TypeError, match="each role as a string"):
        link("asgi").require(["editor"])
