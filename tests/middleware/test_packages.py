"""Real npm and pip against the served packages, across an upgrade that changes them."""

import hashlib
import json
import shutil
import sys
from pathlib import Path

from instance import BINARY, Instance
from samples import Site, new_node_site, npm, printed_url
from server import Login
from web import request, run, side_by_side

# Words from a comment in each package, and what the next release makes of them.
CHANGES = {
    b"Who a request's cookies stand for.": b"Who a request's cookies stand FOR.",
    b"Import `Lanyard` from the module for": b"Import `Lanyard` from the module FOR",
}
CHANGED_JS = "node_modules/lanyard-express/src/session.js"


def next_release(folder: Path) -> Path:
    """The binary with other middleware in it. Editing it saves a second build."""
    program = BINARY.read_bytes()
    for old, new in CHANGES.items():
        assert old in program, f"{old!r} has left the middleware, so choose other words"
        program = program.replace(old, new)
    binary = folder / "next-lanyard"
    binary.write_bytes(program)
    binary.chmod(0o755)
    return binary


class PythonSite:
    """pip decides by what is installed whether to install, so this needs an environment."""

    def __init__(self, folder: Path) -> None:
        run(sys.executable, "-m", "venv", "--without-pip", folder)
        self.folder = folder
        (self.packages,) = folder.glob("lib/python*/site-packages")
        # It borrows pip and the build tool from the tests' environment.
        borrowed = [path for path in sys.path if path.endswith("site-packages")]
        (self.packages / "tools.pth").write_text("\n".join(borrowed))

    def install(self, *arguments: str | Path) -> str:
        """Returns the text of the file that the upgrade changes."""
        options = ["--disable-pip-version-check", "--no-cache-dir", "--no-index", "--no-deps"]
        pip: list[str | Path] = [self.folder / "bin/python", "-m", "pip"]
        run(*pip, "install", *options, "--no-build-isolation", *arguments)
        return (self.packages / "lanyard_sso/__init__.py").read_text()


def test_locked_sites_outlast_an_upgrade_and_can_then_update(tmp_path: Path) -> None:
    server = Instance(tmp_path / "server")
    server.start()
    try:
        server.add_user("mira", "--role", "member")
        owner = server.sign_in("mira")
        site_id = server.post("/client/register", {"subdomain": "wiki"}, **owner).json["client_id"]
        direct = f"http://127.0.0.1:{server.port}"

        def on_page(framework: str) -> str:
            return printed_url(server, owner, site_id, framework)

        urls = {
            new_node_site(tmp_path / "plain"): f"{direct}/packages/lanyard-express.tgz",
            new_node_site(tmp_path / "printed"): on_page("Express"),
        }
        side_by_side(lambda site: npm(site, "install", urls[site]), urls)
        for site, url in urls.items():
            lock = json.loads((site / "package-lock.json").read_text())
            locked = lock["packages"]["node_modules/lanyard-express"]
            assert locked["resolved"] == url and locked["integrity"].startswith("sha512-")

        python_url = on_page("Flask")
        archive = request(server.port, "GET", python_url.removeprefix(direct)).body
        requirements = tmp_path / "requirements.txt"
        digest = hashlib.sha256(archive).hexdigest()
        requirements.write_text(f"lanyard-sso @ {python_url} --hash=sha256:{digest}\n")

        server.stop()
        server.binary = next_release(tmp_path)
        server.start()

        side_by_side(lambda site: npm(site, "ci"), urls)
        for site in urls:
            assert "stand for." in (site / CHANGED_JS).read_text()
        python_site = PythonSite(tmp_path / "python")
        assert "module for" in python_site.install("--require-hashes", "-r", requirements)

        # To update, the owner runs the page's line again.
        site = tmp_path / "plain"
        npm(site, "install", on_page("Express"))
        assert "stand FOR." in (site / CHANGED_JS).read_text()
        assert "module FOR" in python_site.install(on_page("Flask"))

        # The new release has run on an empty database before the backup is restored into it.
        server.command("backup", "moving.jsonl")
        server.stop()
        shutil.rmtree(server.folder / "data")
        server.start()
        server.stop()
        server.command("restore", "moving.jsonl")
        server.start()
        for path in ["/packages/lanyard-sso.tar.gz", python_url.removeprefix(direct)]:
            assert request(server.port, "GET", path).body == archive
    finally:
        server.stop()


def test_a_refresh_names_the_site(site: Site, mira: Login, env: dict[str, str]) -> None:
    assert site.get("/me", rememberme=mira.rememberme).status == 200
    assert site.relay.last_site_id == env["LANYARD_CLIENT_ID"]
