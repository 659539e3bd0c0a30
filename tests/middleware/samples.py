"""The sample sites, each run from its middleware's built package."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from server import JWKS, REFRESH, Relay, Server
from web import ROOT, Process, Reply, free_port, request, run, side_by_side

SOURCES = Path(__file__).parent / "sites"
EXPRESS = {"express5": "express", "express4": "express4"}
PYTHON = ["fastapi", "flask", "django-asgi", "django-wsgi", "asgi", "wsgi"]
SITES = [*EXPRESS, *PYTHON, "actix"]
# Settings and keys are the business of a package's core, whatever the framework.
PACKAGES = ["express5", "wsgi", "actix"]


class Installed:
    """Nothing is downloaded: dependencies are those that scripts/install-tools has pinned."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        assert "LANYARD_ACTIX_SITE" in os.environ, "Run this with: scripts/test middleware"
        side_by_side(lambda install: install(), [self._install_node, self._install_python])

    def _install_node(self) -> None:
        tarball = run("npm", "pack", "--silent", ROOT / "middleware/node", cwd=self.folder)
        modules = ROOT / "node_modules"
        for name, express in EXPRESS.items():
            site = self.folder / name
            site.mkdir()
            (site / "package.json").write_text('{"type": "module"}')
            shutil.copy(SOURCES / "express_site.js", site)
            packages = [f"express@file:{modules / express}", f"jose@file:{modules / 'jose'}"]
            options = ["--offline", "--ignore-scripts", "--no-audit", "--no-fund"]
            run("npm", "install", *options, *packages, self.folder / tarball, cwd=site)

    def _install_python(self) -> None:
        pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
        options = ["--no-index", "--no-deps"]
        source = ROOT / "middleware/python"
        run(*pip, "wheel", *options, "--no-build-isolation", source, cwd=self.folder)
        (wheel,) = self.folder.glob("*.whl")
        run(*pip, "install", *options, "--target", self.folder / "python", wheel)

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
