"""The snippets as a site's page prints them, each inside a site that has more in it.

The actix-web snippet must be compiled, so its test is in middleware/rust/tests.
"""

import html
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest
from samples import Installed
from server import Login, Server
from web import PAGE, Process, request

# What a site has before and after the snippet. Express also serves files, and Django has a cache.
AROUND = {
    "Express": (
        'import express from "express"; const app = express();',
        'app.use(express.static("public")); app.listen(process.env.PORT, "127.0.0.1");',
    ),
    "FastAPI": ("import fastapi, serving; app = fastapi.FastAPI()", "serving.serve_asgi(app)"),
    "Flask": ("import flask, serving; app = flask.Flask(__name__)", "serving.serve_wsgi(app)"),
    "Django": (
        "import django.conf, django.core.wsgi, serving\n"
        "django.conf.settings.configure(ROOT_URLCONF=__name__, ALLOWED_HOSTS=['*'], MIDDLEWARE=[\n"
        "    'django.middleware.cache.UpdateCacheMiddleware',\n"
        "    'django.middleware.cache.FetchFromCacheMiddleware',\n"
        "])",
        "serving.serve_wsgi(django.core.wsgi.get_wsgi_application())",
    ),
}


@pytest.fixture(scope="module")
def protect_page(server: Server, env_file: str) -> str:
    """Of a site whose one role Noor holds, and Mira does not."""
    owner = server.sign_in("mira")
    roles = [{"name": "minute_taker", "filter": {"email": "^noor@"}}]
    site = server.post("/client/register", {"subdomain": "minutes", "roles": roles}, **owner)
    assert site.status == 201, site
    target = f"/client/{site.json['client_id']}/protect"
    return request(server.port, "GET", target, PAGE, None, **owner).body.decode()


@pytest.fixture(scope="module")
def holder(server: Server, protect_page: str) -> Login:
    return server.login("noor")


@pytest.fixture(scope="module")
def ports(
    installed: Installed,
    env_file: str,
    server: Server,
    protect_page: str,
    tmp_path_factory: pytest.TempPathFactory,
) -> Iterator[dict[str, int]]:
    def launch(name: str, folder: Path) -> Process:
        (block,) = re.findall(rf'(?s)<pre[^>]* aria-label="{name}"[^>]*>(.*?)</pre>', protect_page)
        snippet = html.unescape(re.sub(r"</?code>", "", block))
        command: list[str | Path] = [sys.executable, "app.py"]
        if name == "Express":
            command = ["node", "--env-file=.env", "app.mjs"]
            (folder / "node_modules").symlink_to(installed.folder / "express5/node_modules")
            (folder / "public/inner").mkdir(parents=True)
            (folder / "public/inner/minutes.txt").write_text("The minutes")
        before, after = AROUND[name]
        (folder / command[-1]).write_text(f"{before}\n{snippet}\n{after}\n")
        # Only browsers can be trusted to resolve names under localhost.
        direct = env_file.replace(f"{server.url}/", f"http://127.0.0.1:{server.port}/")
        (folder / ".env").write_text(direct)
        return installed.launch(command, {}, folder)

    with ExitStack() as stack:
        processes = {}
        for name in AROUND:
            processes[name] = launch(name, tmp_path_factory.mktemp(name))
            stack.callback(processes[name].stop)
        for process in processes.values():
            process.wait_ready()
        yield {name: process.port for name, process in processes.items()}


@pytest.mark.parametrize("name", AROUND)
def test_a_snippet_works_with_the_env_file(
    ports: dict[str, int], mira: Login, holder: Login, name: str
) -> None:
    for token, status in [("junk", 401), (mira.token, 403), (holder.token, 200)]:
        reply = request(ports[name], "GET", "/inner", token=token)
        assert reply.status == status
    assert reply.json == {"hello": "Zoë"}
    assert request(ports[name], "POST", "/logout").status == 303


@pytest.mark.parametrize("name", AROUND)
def test_a_snippet_leads_a_refused_page_to_ask_for_access(
    ports: dict[str, int], server: Server, mira: Login, name: str
) -> None:
    reply = request(ports[name], "GET", "/inner", PAGE, None, token=mira.token)
    assert reply.status == 302
    assert reply.headers["Location"].startswith(f"{server.url}/access?role=minute_taker&")


@pytest.mark.parametrize("name", AROUND)
def test_no_spelling_gets_round_a_snippets_guard(
    ports: dict[str, int], mira: Login, holder: Login, name: str
) -> None:
    below = "/minutes.txt" if name == "Express" else ""
    assert request(ports[name], "GET", f"/inner{below}", token=holder.token).status == 200
    spellings = ["/%69nner", "//inner", "/./inner", "/x/../inner", "/%2e/inner", "/INNER"]
    for jar in [{}, {"token": mira.token}]:
        for spelling in spellings:
            reply = request(ports[name], "GET", spelling + below, None, None, **jar)
            assert reply.status in (401, 403, 404), spelling


@pytest.mark.parametrize("cookie", ["token", "rememberme"])
def test_djangos_site_cache_gives_a_visitor_nothing_of_a_member(
    ports: dict[str, int], holder: Login, cookie: str
) -> None:
    target, jar = f"/inner?with={cookie}", {cookie: getattr(holder, cookie)}
    assert request(ports["Django"], "GET", target, None, None, **jar).status == 200
    visitor = request(ports["Django"], "GET", target)
    assert (visitor.status, visitor.cookies) == (401, {})
