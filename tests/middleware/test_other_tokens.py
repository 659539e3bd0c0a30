"""OpenID Connect tokens are signed with the cookie's key, yet none may pass for the cookie."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlencode, urlsplit

import jwt
import pytest
from dotenv import dotenv_values
from samples import SITES, Installed, Site
from server import Server
from web import PAGE, Reply, request

DOMAIN = "club.localhost"
TYPES = {"id": "JWT", "user_access": "at+jwt", "client_access": "at+jwt", "logout": "logout+jwt"}


class App(HTTPServer):
    """The site's side of OpenID Connect."""

    timeout = 60

    def __init__(self, server: Server, cookies: dict[str, str]) -> None:
        super().__init__(("127.0.0.1", 0), _BackChannel)
        self.lanyard, self.logout_tokens = server, list[str]()
        self.url = f"http://yearbook.{DOMAIN}:{self.server_port}/"
        uris = {"redirect_uris": [self.url], "backchannel_logout_uri": self.url}
        reply = server.post("/client/register", {"subdomain": "yearbook", **uris}, **cookies)
        assert reply.status == 201, reply
        self.client = reply.json

    def _post(self, target: str, form: dict[str, str], /, **cookies: str) -> Reply:
        headers = {"Content-Type": "application/x-www-form-urlencoded"}
        body = urlencode(form).encode()
        return request(self.lanyard.port, "POST", target, headers, body, **cookies)

    def grant(self, kind: str, **form: str) -> dict[str, str]:
        form |= {name: self.client[name] for name in ["client_id", "client_secret"]}
        reply = self._post("/oauth/token", {"grant_type": kind, **form})
        assert reply.status == 200, reply
        return dict(reply.json)

    def sign_in(self, cookies: dict[str, str]) -> dict[str, str]:
        query = {
            "client_id": self.client["client_id"],
            "redirect_uri": self.url,
            "response_type": "code",
            "scope": "openid profile email groups",
        }
        reply = self._post(f"/oauth/consent?{urlencode(query)}", {}, **cookies)
        (code,) = parse_qs(urlsplit(reply.headers["Location"]).query)["code"]
        return self.grant("authorization_code", code=code, redirect_uri=self.url)

    def logout_token(self) -> str:
        self.handle_request()
        (token,) = self.logout_tokens
        return token


class _BackChannel(BaseHTTPRequestHandler):
    server: App

    def do_POST(self) -> None:
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.server.logout_tokens += form["logout_token"]
        self.send_response_only(204)
        self.end_headers()


@dataclass
class World:
    server: Server
    sites: dict[str, Site]
    cookie: str
    tokens: dict[str, str]


@pytest.fixture(scope="module")
def world(installed: Installed, tmp_path_factory: pytest.TempPathFactory) -> Iterator[World]:
    """A server of its own, since the shared one may not call back to loopback."""
    folder = tmp_path_factory.mktemp("other-tokens")
    (folder / "lanyard.toml").write_text('outbound.allow_private = ["127.0.0.1/32"]')
    server = Server(folder, DOMAIN)
    try:
        server.add_user("mira", "--role", "member")
        staying, leaving = server.sign_in("mira"), server.sign_in("mira")
        with App(server, staying) as app:
            values = dotenv_values(stream=io.StringIO(app.client["env"]))
            env = {name: value or "" for name, value in values.items()}
            with installed.running(SITES, env, server) as sites:
                granted = app.sign_in(staying)
                app.sign_in(leaving)
                server.post("/logout", {}, **leaving)
                tokens = {
                    "id": granted["id_token"],
                    "user_access": granted["access_token"],
                    "client_access": app.grant("client_credentials")["access_token"],
                    "logout": app.logout_token(),
                }
                yield World(server, {site.name: site for site in sites}, staying["token"], tokens)
    finally:
        server.stop()


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("name", SITES)
def test_another_token_is_not_a_sign_in(world: World, name: str, kind: str) -> None:
    site, token = world.sites[name], world.tokens[kind]
    assert site.get("/me", token=world.cookie).status == 200

    assert site.get("/me", token=token).status == 401
    page = site.get("/me", PAGE, token=token)
    assert page.status == 302
    assert page.headers["Location"].startswith(f"{world.server.url}/login?")
    optional = site.get("/open", token=token)
    assert (optional.status, optional.json) == (200, {"user": None})

    # Its signature, issuer and time still hold, so only its kind can have been the reason.
    key, issuer = world.server.public_key(), world.server.url
    jwt.decode(token, key, ["RS256"], issuer=issuer, options={"verify_aud": False})
    assert jwt.get_unverified_header(token)["typ"] == TYPES[kind]
