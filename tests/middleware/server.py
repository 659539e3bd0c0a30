"""The real binary, and a relay in front of it that counts calls and can fail."""

import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, Literal

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from instance import Instance
from web import request, wait_until

JWKS = "/.well-known/jwks.json"
REFRESH = "/refresh-token"


def new_key() -> bytes:
    return rsa.generate_private_key(65537, 2048).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def claims_of(token: str) -> dict[str, Any]:
    return jwt.decode(token, options={"verify_signature": False})


@dataclass
class Login:
    token: str
    rememberme: str


class Server(Instance):
    def __init__(self, folder: Path, domain: str | None) -> None:
        super().__init__(folder, domain=domain)
        self.start()
        # Parsed once, since that costs far more than a signature.
        pem = (folder / "keys/signing.pem").read_bytes()
        self._key: Any = serialization.load_pem_private_key(pem, None)

    def rotate_key(self) -> None:
        """Returns once a new key signs, and the first is withdrawn."""
        old = self.public_key()
        self.command("keys", "rotate", "--after", "5s", "--revoke-old")
        wait_until(lambda: self.public_key() != old, "the new key to sign")

    def public_key(self) -> str:
        return request(self.port, "GET", "/public-key").body.decode()

    def login(self, name: str) -> Login:
        cookies = self.sign_in(name)
        return Login(cookies["token"], cookies["rememberme"])

    def resign(self, token: str, *, key: Any = None, kid: str = "", **changes: Any) -> str:
        """`token` with other claims. None removes one."""
        claims = {k: v for k, v in (claims_of(token) | changes).items() if v is not None}
        headers = {"kid": kid or jwt.get_unverified_header(token)["kid"]}
        return jwt.encode(claims, key or self._key, "RS256", headers)

    def ending_in(self, seconds: int, token: str) -> str:
        return self.resign(token, exp=int(time.time()) + seconds)


Fault = Literal["drops", "errs", "babbles", "redirects", "hangs"]


class Relay(ThreadingHTTPServer):
    """One per site, so that each site's calls are counted and broken by themselves."""

    request_queue_size = 128

    def __init__(self, server: Server) -> None:
        super().__init__(("127.0.0.1", 0), _Relayed)
        self.upstream = server.port
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.calls: list[str] = []
        self.last_cookie = ""
        self.last_site_id = ""
        self.fault: Fault | None = None
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def stop(self) -> None:
        self.shutdown()
        self.server_close()


class _Relayed(BaseHTTPRequestHandler):
    server: Relay

    def do_GET(self) -> None:
        relay = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        relay.calls.append(self.path)
        relay.last_cookie = self.headers.get("Cookie", "")
        relay.last_site_id = self.headers.get("X-Lanyard-Client", "")
        match relay.fault:
            case None:
                reply = request(relay.upstream, self.command, self.path, dict(self.headers), body)
                self._answer(reply.status, reply.headers.items(), reply.body)
            case "errs":
                self._answer(503, [], b"")
            case "babbles":
                self._answer(200, [], b"<h1>Down for maintenance</h1>")
            case "redirects":
                self._answer(302, [("Location", "/elsewhere")], b"")
            case "hangs":
                # Until the site gives up and closes the connection.
                self.rfile.read(1)

    do_POST = do_GET

    def _answer(self, status: int, headers: list[tuple[str, str]], body: bytes) -> None:
        self.send_response_only(status)
        for name, value in headers:
            if name.lower() != "connection":
                self.send_header(name, value)
        self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)
