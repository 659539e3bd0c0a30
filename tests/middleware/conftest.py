import io
from collections.abc import Iterator

import pytest
from dotenv import dotenv_values
from instance import DOMAIN
from samples import SITES, Installed, Site, printed_url
from server import Login, Server


@pytest.fixture(scope="session")
def installed(
    tmp_path_factory: pytest.TempPathFactory, server: Server, env: dict[str, str]
) -> Installed:
    owner, site_id = server.sign_in("mira"), env["LANYARD_CLIENT_ID"]
    urls = [printed_url(server, owner, site_id, name) for name in ["Express", "Flask"]]
    return Installed(tmp_path_factory.mktemp("packages"), *urls)


@pytest.fixture(scope="session")
def server(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Server]:
    server = Server(tmp_path_factory.mktemp("server"), DOMAIN)
    yield server
    server.stop()


@pytest.fixture(scope="session")
def env_file(server: Server) -> str:
    """Registers the site. Mira has no role of it, Noor has one, and Ravi more than fit a token."""
    server.add_user("mira", "--role", "member")
    server.add_user("noor")
    server.add_user("ravi")
    filters = {f"a_long_role_name_{number:03}": "^ravi@" for number in range(200)}
    filters["final_year"] = "^(noor|ravi)@"
    roles = [{"name": name, "filter": {"email": pattern}} for name, pattern in filters.items()]
    client = {"subdomain": "yearbook", "description": "The yearbook", "roles": roles}
    reply = server.post("/client/register", client, **server.sign_in("mira"))
    assert reply.status == 201, reply
    return str(reply.json["env"])


@pytest.fixture(scope="session")
def env(env_file: str) -> dict[str, str]:
    return {
        name: value or "" for name, value in dotenv_values(stream=io.StringIO(env_file)).items()
    }


@pytest.fixture(scope="session")
def mira(server: Server, env_file: str) -> Login:
    return server.login("mira")


@pytest.fixture(scope="session")
def noor(server: Server, env_file: str) -> Login:
    return server.login("noor")


@pytest.fixture(scope="session")
def shared_sites(installed: Installed, env: dict[str, str], server: Server) -> Iterator[list[Site]]:
    with installed.running(SITES, env, server) as sites:
        yield sites


def reset(site: Site, login: Login) -> Site:
    site.relay.fault = None
    # The first has the keys read. The second is a call that succeeds, which ends any back-off.
    assert site.get("/me", token=login.token).status == 200
    assert site.get("/me", rememberme=login.rememberme).status == 200
    site.relay.calls.clear()
    return site


@pytest.fixture
def sites(shared_sites: list[Site], mira: Login) -> list[Site]:
    """For slow cases, which run on all sites side by side."""
    return [reset(site, mira) for site in shared_sites]


@pytest.fixture(params=SITES)
def site(request: pytest.FixtureRequest, shared_sites: list[Site], mira: Login) -> Site:
    return reset(shared_sites[SITES.index(request.param)], mira)
