"""Lanyard is down, broken or hanging."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from samples import Site
from server import REFRESH, Fault, Login, Server, claims_of
from web import PAGE, side_by_side, wait_until


@pytest.mark.parametrize("fault", ["drops", "errs", "babbles", "redirects", "hangs"])
def test_valid_tokens_are_served(
    sites: list[Site], server: Server, noor: Login, fault: Fault
) -> None:
    def check(site: Site) -> None:
        site.relay.fault = fault
        # The last has expired, but is within the leeway.
        for seconds in [45, 45, 600, -5]:
            reply = site.get("/staff", token=server.ending_in(seconds, noor.token))
            assert (reply.status, reply.cookies) == (200, {})
        assert site.relay.calls == [REFRESH], "after one failure, Lanyard is left alone"

    side_by_side(check, sites)


def test_who_cannot_be_judged_gets_503_and_keeps_the_cookies(site: Site, mira: Login) -> None:
    site.relay.fault = "errs"
    for headers in [PAGE, {}]:
        reply = site.get("/me", headers, rememberme=mira.rememberme)
        assert (reply.status, reply.headers["Retry-After"], reply.cookies) == (503, "5", {})
    assert reply.json == {"err": True, "msg": "Sign-in is not available. Try again shortly."}
    assert site.get("/open", rememberme=mira.rememberme).json == {"user": None}
    assert site.get("/me").status == 401
    assert site.get("/staff", token=mira.token).status == 403
    site.relay.fault = None
    assert site.get("/me", rememberme=mira.rememberme).status == 200


def test_a_role_that_may_be_cut_off_gets_503(site: Site, server: Server) -> None:
    token = server.login("ravi").token
    site.relay.fault = "errs"
    assert site.get("/staff", token=token).status == 503
    assert site.get("/me", token=token).json["user"]["roles_truncated"] is True
    user = claims_of(token)["user"] | {"roles": ["editor"]}
    assert site.get("/staff", token=server.resign(token, user=user)).status == 200


def test_logout_still_deletes_the_cookies(site: Site, mira: Login) -> None:
    site.relay.fault = "drops"
    reply = site.post("/logout", token=mira.token)
    assert (reply.status, reply.cookies) == (303, {"token": "", "rememberme": ""})


def test_waiting_requests_hold_up_no_others(sites: list[Site], mira: Login) -> None:
    def check(site: Site) -> None:
        site.relay.fault = "hangs"
        with ThreadPoolExecutor(8) as pool:
            waiting = [pool.submit(site.get, "/me", rememberme=mira.rememberme) for _ in range(8)]
            wait_until(lambda: len(site.relay.calls) >= 8, "all calls to be in hand")
            assert site.get("/me", token=mira.token).status == 200
            # A blocked event loop would have had to answer those first.
            assert sum(call.done() for call in waiting) < 4
            assert [call.result().status for call in waiting] == [503] * 8

    side_by_side(check, sites)
