import re

import pyotp
import pytest
from samples import Site
from server import Login, Server
from web import PAGE, request


@pytest.fixture(scope="module")
def enrolled(server: Server) -> Login:
    """The code comes from pyotp, which reads the `otpauth://` link as a phone would."""
    server.add_user("tara")
    jar = server.sign_in("tara")
    page = request(server.port, "GET", "/account/totp", None, None, **jar).body.decode()
    (link,) = re.findall(r'href="(otpauth:[^"]+)"', page)
    phone = pyotp.parse_uri(link.replace("&#38;", "&"))
    assert isinstance(phone, pyotp.TOTP) and (phone.issuer, phone.name) == ("Lanyard", "tara")
    reply = server.post("/account/totp", {"code": phone.now()}, **jar)
    return Login(reply.cookies["token"], jar["rememberme"])


def test_a_guard_demands_it(site: Site, server: Server, mira: Login, enrolled: Login) -> None:
    for jar in [{"token": enrolled.token}, {"rememberme": enrolled.rememberme}]:
        assert site.get("/vault", None, **jar).json["user"]["amr"] == ["pwd", "otp", "mfa"]
    for jar in [{"token": mira.token}, {"rememberme": mira.rememberme}]:
        call, page = site.get("/vault", None, **jar), site.get("/vault", PAGE, **jar)
        assert (call.status, call.json["msg"]) == (401, "This needs two-step sign-in.")
        assert page.headers["Location"].startswith(f"{server.url}/login/step-up?serviceURL=http")
    assert site.get("/vault", PAGE).headers["Location"].startswith(f"{server.url}/login?")
