"""The helper for resource permissions, which does not depend on the framework."""

import json

import pytest
from samples import Site
from server import Login, Server
from web import request


@pytest.mark.parametrize("site", ["express5", "fastapi", "actix"], indirect=True)
def test_the_helper_asks_for_the_signed_in_user(
    site: Site, server: Server, env: dict[str, str], mira: Login, noor: Login
) -> None:
    headers = {"X-APIKey": env["LANYARD_CLIENT_SECRET"], "Content-Type": "application/json"}
    grant = json.dumps({"path": "/book", "role": "final_year", "level": "editor"}).encode()
    assert request(server.port, "PUT", "/api/v1/site/grants", headers, grant).status == 204
    update, read = (
        f"/may?action={action}&path=/book/1&state=published" for action in ["update", "read"]
    )
    assert site.get(update, token=noor.token).json is True
    assert site.get(update, token=mira.token).json is False
    assert (site.get(update).json, site.get(read).json) == (False, True)
    for site.relay.fault in ("errs", "babbles"):
        assert site.get(read, token=noor.token).status == 503
