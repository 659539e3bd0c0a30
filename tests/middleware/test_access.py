"""Who gets in, and what the others are told."""

import hmac
import json
import time
from urllib.parse import parse_qs

import jwt
import pytest
from jwt.utils import base64url_encode
from samples import Site
from server import JWKS, REFRESH, Login, Server, claims_of, new_key
from web import PAGE, Reply


def destination(reply: Reply, server: Server) -> str:
    assert reply.status == 302
    login, query = reply.headers["Location"].split("?")
    assert login == f"{server.url}/login"
    (address,) = parse_qs(query)["serviceURL"]
    return address


def test_a_valid_token_is_checked_locally(site: Site, mira: Login) -> None:
    claim = claims_of(mira.token)["user"]
    user = {
        "id": claim["id"],
        "firstname": "Zoë",
        "lastname": "Sen",
        "username": "mira",
        "email": "mira@example.org",
        "roles": claim["roles"],
        "roles_truncated": False,
        "amr": ["pwd"],
    }
    for path in ["/me", "/open"]:
        reply = site.get(path, token=mira.token, rememberme=mira.rememberme)
        assert (reply.status, reply.json, reply.cookies) == (200, {"user": user}, {})
    assert site.relay.calls == []


def test_a_visitor_passes_an_optional_guard(site: Site) -> None:
    for reply in [site.get("/open", PAGE), site.get("/open", token="junk")]:
        assert (reply.status, reply.json) == (200, {"user": None})
    assert site.relay.calls == []


def test_a_page_is_sent_to_sign_in(site: Site, server: Server) -> None:
    target = "/me?q=a%26b+c&next=%2F%C3%AB"
    for page in [PAGE, {"Sec-Fetch-Mode": "navigate"}, PAGE | {"Sec-Fetch-Mode": "same-origin"}]:
        reply = site.get(target, page | {"Host": "yearbook.club.localhost:81"})
        assert destination(reply, server) == f"http://yearbook.club.localhost:81{target}"


def test_the_way_back_is_the_address_at_the_proxy(site: Site, server: Server) -> None:
    for proxy in [
        {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "a.club.localhost, inner"},
        {"Forwarded": 'for=192.0.2.1;proto=https;host="a.club.localhost"'},
    ]:
        reply = site.get("/staff", PAGE | proxy)
        assert destination(reply, server) == "https://a.club.localhost/staff"


def test_the_way_back_has_the_prefix_that_a_proxy_took_off(site: Site, server: Server) -> None:
    for prefix, path in [
        ("/yearbook", "/yearbook/nested/staff"),
        ("/clubs/year-book/, /inner", "/clubs/year-book/nested/staff"),
        ("/nest", "/nest/nested/staff"),
        # The proxy left this one on.
        ("/nested", "/nested/staff"),
        ("/", "/nested/staff"),
        ("@evil.example", "/nested/staff"),
        ("/a?b", "/nested/staff"),
    ]:
        headers = PAGE | {"Host": "club.localhost", "X-Forwarded-Prefix": prefix}
        reply = site.get("/nested/staff?a=1", headers)
        assert destination(reply, server) == f"http://club.localhost{path}?a=1", prefix


def test_an_api_call_gets_401(site: Site) -> None:
    scripts = [PAGE | {"Sec-Fetch-Mode": "cors"}, {"Sec-Fetch-Mode": "same-origin"}]
    for headers in [{}, {"Accept": "application/json"}, *scripts]:
        reply = site.get("/staff", headers)
        assert (reply.status, reply.json) == (401, {"err": True, "msg": "Sign in first."})
        assert reply.headers.get_content_type() == "application/json"


def test_any_one_role_is_enough(site: Site, noor: Login) -> None:
    assert site.get("/staff", token=noor.token).json["user"]["username"] == "noor"


def test_a_missing_role_gets_403(site: Site, server: Server, mira: Login) -> None:
    message = "You lack the role that this needs."
    call, page = site.get("/staff", token=mira.token), site.get("/staff", PAGE, token=mira.token)
    assert (call.status, call.json) == (403, {"err": True, "msg": message})
    assert (page.status, page.body.decode()) == (403, message)
    assert page.headers.get_content_type() == "text/plain"
    alike = claims_of(mira.token)["user"] | {"roles": ["Editor", "editors", "final"]}
    assert site.get("/staff", token=server.resign(mira.token, user=alike)).status == 403


def test_requiring_no_roles_admits_nobody(site: Site, noor: Login) -> None:
    assert site.get("/nested/nobody", token=noor.token).status == 403


def test_nested_guards_ask_once(site: Site, server: Server, mira: Login, noor: Login) -> None:
    for remember, status in [(noor.rememberme, 200), (mira.rememberme, 403), ("junk", 401)]:
        site.relay.calls.clear()
        reply = site.get("/nested/staff", rememberme=remember)
        assert (reply.status, len(reply.cookies), site.relay.calls) == (status, 1, [REFRESH])
    assert destination(site.get("/nested/staff", PAGE), server).endswith("/nested/staff")


def test_a_logout_behind_a_guard_has_the_last_word(site: Site, server: Server) -> None:
    reply = site.post("/nested/logout", rememberme=server.login("mira").rememberme)
    assert site.relay.calls == [REFRESH, "/logout"]
    assert (reply.status, reply.cookies) == (303, {"token": "", "rememberme": ""})


@pytest.fixture(scope="module")
def forged(server: Server, noor: Login, mira: Login) -> dict[str, str]:
    token, user = noor.token, claims_of(noor.token)["user"]
    header, payload, _ = token.split(".")

    def with_header(**changes: object) -> str:
        fields = json.dumps(jwt.get_unverified_header(token) | changes)
        return f"{base64url_encode(fields.encode()).decode()}.{payload}"

    hs256 = with_header(alg="HS256")
    mac = hmac.digest(server.public_key().encode(), hs256.encode(), "sha256")
    pem = (server.folder / "keys/signing.pem").read_bytes()
    kid = {"kid": jwt.get_unverified_header(token)["kid"]}
    return {
        "alg none": with_header(alg="none") + ".",
        "HS256 with the public key": f"{hs256}.{base64url_encode(mac).decode()}",
        "RS512": jwt.encode(claims_of(token), pem, "RS512", kid),
        "PS256": jwt.encode(claims_of(token), pem, "PS256", kid),
        "another key": server.resign(token, key=new_key()),
        "another token's signature": f"{header}.{payload}.{mira.token.split('.')[2]}",
        "unknown kid": server.resign(token, kid="unknown"),
        "kid that is no text": with_header(kid=["a"]) + ".AAAA",
        "wrong issuer": server.resign(token, iss="http://other.localhost"),
        "part of the issuer": server.resign(token, iss=server.url[:-1]),
        "no issuer": server.resign(token, iss=None),
        "expired": server.ending_in(-45, token),
        "no expiry": server.resign(token, exp=None),
        "no session": server.resign(token, sid=None),
        "no user": server.resign(token, user=None),
        "user that is text": server.resign(token, user="noor"),
        "roles that are text": server.resign(token, user=user | {"roles": "final_year"}),
        "an audience": server.resign(token, aud="some-app"),
        "a list of audiences": server.resign(token, aud=[server.url]),
        "an empty list of audiences": server.resign(token, aud=[]),
        "deeply nested header": base64url_encode(b"[" * 3000).decode() + ".e30.AAAA",
        "not a JWT": "a.b.c",
    }


def test_forged_tokens_are_refused(
    site: Site, server: Server, noor: Login, forged: dict[str, str]
) -> None:
    assert site.get("/me", token=server.resign(noor.token)).status == 200
    statuses = {name: site.get("/me", token=token).status for name, token in forged.items()}
    assert statuses == dict.fromkeys(forged, 401)


def test_a_site_whose_clock_is_behind_accepts_new_tokens(
    site: Site, server: Server, mira: Login
) -> None:
    token = server.resign(mira.token, iat=int(time.time()) + 300)
    assert site.get("/me", token=token).status == 200


def test_unknown_key_ids_do_not_each_cause_a_call(site: Site, server: Server, mira: Login) -> None:
    began = time.monotonic()
    for number in range(20):
        assert site.get("/me", token=server.resign(mira.token, kid=f"k{number}")).status == 401
    assert site.relay.calls.count(JWKS) <= 1 + (time.monotonic() - began) // 10


def test_other_sites_cookies_do_not_hide_the_token(site: Site, mira: Login) -> None:
    others = 'odd="a b; name=\xff\xfe; bare; xtoken=1; token=; token=\xe9; token=junk'
    assert site.get("/me", {"Cookie": f"{others}; token={mira.token}"}).status == 200
    assert site.get("/me", {"Cookie": "token=junk; " * 4 + f"token={mira.token}"}).status == 401
    assert site.get("/me", Token=mira.token, xtoken=mira.token).status == 401
