"""The sample sites, each run from the package that Lanyard serves, or from the built crate."""

import html
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from instance import Instance
from server import JWKS, REFRESH, Relay, Server
from web import PAGE, ROOT, Process, Reply, free_port, request, run, side_by_side

SOURCES = Path(__file__).parent / "sites"
EXPRESS = {"express5": "express", "express4": "express4"}
PYTHON = ["fastapi", "flask", "django-asgi", "django-wsgi", "asgi", "wsgi"]
SITES = [*EXPRESS, *PYTHON, "actix"]
# Settings and keys are the business of a package's core, whatever the framework.
PACKAGES = ["express5", "wsgi", "actix"]


def printed_url(server: Instance, owner: Mapping[str, str], site_id: str, framework: str) -> str:
    """The address in the install line on a site's page."""
    page = request(server.port, "GET", f"/client/{site_id}/protect", PAGE, None, **owner)
    (line,) = re.findall(rf'aria-label="Install for {framework}">(.*?)</pre>', page.body.decode())
    tool, verb, url, *_ = shlex.split(html.unescape(line))
    assert (tool, verb) == ("npm" if framework == "Express" else "pip", "install")
    # Only browsers can be trusted to resolve names under localhost.
    return url.replace(server.url, f"http://127.0.0.1:{server.port}")


def npm(site: Path, *arguments: str) -> str:
    """Runs with an empty cache, so that whatever is locked must come from Lanyard again."""
    with tempfile.TemporaryDirectory() as cache:
        options = ["--cache", cache, "--ignore-scripts", "--no-audit", "--no-fund"]
        return run("npm", *arguments, *options, "--no-update-notifier", cwd=site)


def new_node_site(site: Path, express: str = "express") -> Path:
    modules = ROOT / "node_modules"
    linked = {"express": f"file:{modules / express}", "jose": f"file:{modules / 'jose'}"}
    site.mkdir()
    (site / "package.json").write_text(json.dumps({"type": "module", "dependencies": linked}))
    return site


def pip_install(*arguments: str | Path) -> str:
    options = ["--disable-pip-version-check", "--no-cache-dir", "--no-index", "--no-deps"]
    return run(sys.executable, "-m", "pip", "install", *options, "--no-build-isolation", *arguments)


class Installed:
    """Only Lanyard is asked: dependencies are those that scripts/install-tools has pinned."""

    def __init__(self, folder: Path, node_url: str, python_url: str) -> None:
        self.folder = folder
        assert "LANYARD_ACTIX_SITE" in os.environ, "Run this with: scripts/test middleware"

        def install(name: str) -> None:
            if name in EXPRESS:
                site = new_node_site(folder / name, EXPRESS[name])
                shutil.copy(SOURCES / "express_site.js", site)
                npm(site, "install", node_url)
            else:
                pip_install("--target", folder / name, python_url)

        side_by_side(install, [*EXPRESS, "python"])

    def command(self, name: str) -> list[str | Path]:
        if name in EXPRESS:
            return ["node", self.folder / name / "express_site.js"]
        if name in PYTHON:
            framework, *arguments = name.split("-")
            return [sys.executable, SOURCES / f"{framework}_site.py", *arguments]
        return [ROOT / os.environ["LANYARD_ACTIX_SITE"]]

    def launch(self, command: list[str | Path], env: Mapping[str, str], cwd: Path) -> Process:
        port = free_port()
        paths = {"PATH": os.environ["PATH"], "PYTHONPATH": f"{self.folder / 'python'}:{SOURCES}"}
        return Process(command, {**env, **paths, "PORT": str(port)}, cwd, port)

    @contextmanager
    def running(
        self, names: Iterable[str], env: Mapping[str, str], server: Server, relayed: bool = True
    ) -> Iterator[list["Site"]]:
        with ExitStack() as stack:
            sites = []
            for name in names:
                relay, own_env = Relay(server), dict(env)
                stack.callback(relay.stop)
                for key, path in [("JWKS", JWKS), ("REFRESH", REFRESH), ("LOGOUT", "/logout")]:
                    if relayed and env.get(f"LANYARD_{key}_URL") != "":
                        own_env[f"LANYARD_{key}_URL"] = relay.url + path
                if relayed:
                    own_env["LANYARD_API_URL"] = f"{relay.url}/api/v1"
                process = self.launch(self.command(name), own_env, self.folder)
                stack.callback(process.stop)
                sites.append(Site(name, process, relay))
            for site in sites:
                site.process.wait_ready()
            yield sites


class Site:
    def __init__(self, name: str, process: Process, relay: Relay) -> None:
        self.name, self.process, self.relay = name, process, relay

    def __repr__(self) -> str:
        return self.name

    def get(self, target: str, headers: Mapping[str, str] | None = None, /, **jar: str) -> Reply:
        return request(self.process.port, "GET", target, headers, None, **jar)

    def post(self, target: str, /, **jar: str) -> Reply:
        return request(self.process.port, "POST", target, None, None, **jar)
