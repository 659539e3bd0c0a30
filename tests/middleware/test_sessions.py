"""Refresh, whole role lists and logout."""

import time

from instance import DOMAIN
from samples import Site
from server import REFRESH, Login, Server, claims_of
from web import PAGE

SHARED = {f"domain={DOMAIN}", "path=/", "httponly", "samesite=lax"}


def test_a_token_near_its_end_is_renewed(site: Site, server: Server, mira: Login) -> None:
    assert site.get("/me", token=server.ending_in(90, mira.token)).cookies == {}
    reply = site.get("/me", token=server.ending_in(45, mira.token))
    assert (reply.status, site.relay.calls) == (200, [REFRESH])
    assert claims_of(reply.cookies["token"])["exp"] > time.time() + 600
    assert reply.attributes("token") == SHARED | {"max-age=900"}
    assert site.get("/me", token=reply.cookies["token"]).status == 200


def test_rememberme_is_enough(site: Site, server: Server, noor: Login) -> None:
    for jar in [{}, {"token": server.ending_in(-3600, noor.token)}, {"token": "junk"}]:
        reply = site.get("/staff", PAGE, rememberme=noor.rememberme, **jar)
        assert reply.json["user"]["username"] == "noor"
        assert claims_of(reply.cookies["token"])["user"]["username"] == "noor"


def test_a_refusal_passes_the_new_token_on(site: Site, mira: Login) -> None:
    reply = site.get("/staff", rememberme=mira.rememberme)
    assert reply.status == 403
    assert claims_of(reply.cookies["token"])["user"]["username"] == "mira"


def test_lanyard_gets_only_its_own_cookies(site: Site, mira: Login) -> None:
    assert site.get("/me", cart="secret", rememberme=mira.rememberme).status == 200
    assert site.relay.last_cookie == f"rememberme={mira.rememberme}"


def test_an_ended_session_is_signed_out_at_refresh(site: Site, server: Server) -> None:
    login = server.login("mira")
    server.post("/logout", {}, token=login.token)
    jar = {"token": server.ending_in(45, login.token), "rememberme": login.rememberme}
    for path, headers, status in [("/me", {}, 401), ("/me", PAGE, 302), ("/open", PAGE, 200)]:
        reply = site.get(path, headers, **jar)
        assert (reply.status, reply.cookies) == (status, {"token": "", "rememberme": ""})


def test_truncated_roles_are_looked_up_once(site: Site, server: Server) -> None:
    token = server.login("ravi").token
    claim = claims_of(token)["user"]
    assert claim["roles_truncated"] and "final_year" not in claim["roles"]
    for _ in range(3):
        user = site.get("/staff", token=token).json["user"]
        assert (len(user["roles"]), user["roles_truncated"]) == (202, False)
    assert site.relay.calls == [REFRESH]


def test_logout_ends_the_session_everywhere(site: Site, server: Server) -> None:
    login = server.login("mira")
    reply = site.post("/logout", token=login.token, rememberme=login.rememberme)
    assert (reply.status, reply.headers["Location"]) == (303, "/")
    assert reply.cookies == {"token": "", "rememberme": ""}
    assert reply.attributes("token") == reply.attributes("rememberme") == SHARED | {"max-age=0"}
    assert server.post(REFRESH, {}, rememberme=login.rememberme).status == 401


def test_a_foreign_site_cannot_log_anyone_out(site: Site, mira: Login) -> None:
    link, form = site.get("/logout", PAGE, token=mira.token), site.post("/logout")
    assert link.status in (404, 405)
    assert (form.status, form.cookies, link.cookies, site.relay.calls) == (303, {}, {}, [])
