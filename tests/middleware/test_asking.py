"""Guards that lead a refused user to ask for access."""

import json
from urllib.parse import parse_qs

from samples import Site
from server import Login, Server, claims_of
from web import PAGE, request

HOST = "yearbook.club.localhost:81"


def test_a_refused_page_names_the_roles_and_the_way_back(
    site: Site, server: Server, mira: Login
) -> None:
    target = "/ask?role=admin&q=a%26b"
    reply = site.get(target, PAGE | {"Host": HOST}, token=mira.token)
    assert reply.status == 302
    page, query = reply.headers["Location"].split("?")
    assert page == f"{server.url}/access"
    expected = {"role": ["editor,final_year"], "serviceURL": [f"http://{HOST}{target}"]}
    assert parse_qs(query) == expected


def test_all_others_are_answered_as_under_require(
    site: Site, server: Server, mira: Login, noor: Login
) -> None:
    assert site.get("/ask", PAGE, token=noor.token).status == 200
    assert site.get("/ask", PAGE).headers["Location"].startswith(f"{server.url}/login?")
    assert site.get("/ask").status == 401
    call = site.get("/ask", token=mira.token)
    assert (call.status, call.json["msg"]) == (403, "You lack the role that this needs.")
    assert site.get("/ask-nobody", PAGE, token=noor.token).status == 403


def test_an_approved_user_gets_in_although_their_token_is_old(
    sites: list[Site], server: Server
) -> None:
    server.add_user("tomas")
    cookies = server.sign_in("tomas")
    old = cookies["token"]

    def access_page(site: Site) -> str:
        refusal = site.get("/ask", PAGE | {"Host": HOST}, token=old)
        return refusal.headers["Location"].removeprefix(server.url)

    assert server.post(access_page(sites[0]), {"note": "Please"}, **cookies).status == 303
    (waiting,) = json.loads(server.command("request", "list"))["items"]
    server.command("request", "approve", waiting["id"])
    assert "final_year" not in claims_of(old)["user"]["roles"]

    # Each on a page of its own, since Lanyard takes many returns to one page for a loop.
    for site in sites:
        onward = f"{access_page(site)}%3F{site.name}"
        reply = request(server.port, "GET", onward, PAGE, None, **cookies)
        assert reply.headers["Location"] == f"http://{HOST}/ask?{site.name}", site
        assert site.get("/ask", PAGE, token=reply.cookies["token"]).status == 200, site
