"""The Compose files, and Lanyard in a container like the one that they describe."""

import json
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pytest
from container import TOOLS, Container, compose_config
from manual import Section
from web import ROOT, run, wait_until


def dot_env(folder: Path, *headings: str) -> str:
    """The .env that these sections of the docs write."""
    for heading in headings:
        Section("deployment.md", heading).follow(lambda text: run("sh", "-c", text, cwd=folder))
    return (folder / ".env").read_text()


def start_mongod(container: Container, config: Any) -> None:
    """As the image does it: with the user that the variables name, and closed to all others."""
    folder = container.folder / "mongo"
    folder.mkdir()
    log = folder / "log"
    options = ["--auth", "--nounixsocket", "--quiet", "--wiredTigerCacheSizeGB", "0.25"]
    container.spawn(*container.beside(), "mongod", "--dbpath", folder, "--logpath", log, *options)
    wait_until(lambda: log.exists() and "Waiting for connections" in log.read_text(), "mongod")

    given = config["services"]["mongo"]["environment"]
    user, password = given["MONGO_INITDB_ROOT_USERNAME"], given["MONGO_INITDB_ROOT_PASSWORD"]
    create = f"admin.command('createUser', {user!r}, pwd={password!r}, roles=['root'])"
    run(
        *container.beside(), sys.executable, "-c", f"import pymongo; pymongo.MongoClient().{create}"
    )


@pytest.fixture
def start(tmp_path: Path) -> Iterator[Callable[[str], Container]]:
    made: list[Container] = []

    def start(dot_env: str) -> Container:
        config = compose_config(tmp_path, dot_env)
        container = Container(config, tmp_path)
        made.append(container)
        container.create()
        if "mongo" in config["services"]:
            start_mongod(container, config)
        container.start()
        return container

    yield start
    for container in made:
        container.stop()


def lanyard(container: Container, *arguments: str) -> str:
    return run(*container.inside(), "lanyard", *arguments)


def check_import_and_backups(container: Container) -> None:
    assert "Read-only file system" in run(
        *container.inside(), "sh", "-c", "! touch /lanyard/x 2>&1"
    )
    (container.folder / "members.csv").write_text("email\nnoor@uni.example\n")
    Section("deployment.md", "Import and back up in Compose").follow(container.type)
    assert "noor@uni.example" in (container.folder / "lanyard-backup.jsonl").read_text()
    volume = container.folder / "lanyard_backups"
    wait_until(lambda: list(volume.glob("*.jsonl*")), "a daily backup on the volume")


def check_nothing_is_locked(container: Container) -> None:
    for key, value in [
        ("smtp_url", "smtps://smtp.mail.example"),
        ("mail_from", "club@mail.example"),
        ("brand.name", "Go Club"),
    ]:
        lanyard(container, "settings", "set", key, value)
        assert value in lanyard(container, "settings", "get", key)


def test_with_no_env_it_runs_on_mongodb(start: Callable[[str], Container]) -> None:
    container = start("")
    assert "http://localhost:8000/" in lanyard(container, "first-admin")
    assert not list((container.folder / "lanyard_data").glob("*.db"))
    assert "mail:1025" in lanyard(container, "settings", "get", "smtp_url")
    check_import_and_backups(container)
    check_nothing_is_locked(container)


def test_the_form_for_a_pi_runs_on_sqlite(
    start: Callable[[str], Container], tmp_path: Path
) -> None:
    env = dot_env(tmp_path, "Compose on a real server", "A Raspberry Pi")
    assert set(compose_config(tmp_path, env)["services"]) == {"lanyard", "caddy"}
    container = start(env)
    assert "https://auth.club.example/" in lanyard(container, "first-admin")
    assert (tmp_path / "lanyard_data/lanyard.db").exists()
    assert "1025" not in lanyard(container, "settings", "get", "smtp_url")
    check_import_and_backups(container)
    check_nothing_is_locked(container)


@pytest.mark.parametrize("headings", [[], ["A Raspberry Pi"]])
def test_a_settings_file_of_ones_own_is_mounted(tmp_path: Path, headings: list[str]) -> None:
    (tmp_path / ".env").write_text("LANYARD_SETTINGS=./mine.toml\n")
    service = compose_config(tmp_path, dot_env(tmp_path, *headings))["services"]["lanyard"]
    (mount,) = (mount for mount in service["volumes"] if mount["type"] == "bind")
    assert (mount["source"], mount["target"]) == (f"{ROOT}/mine.toml", "/lanyard/lanyard.toml")


def test_the_first_releases_volumes_and_env_still_count(tmp_path: Path) -> None:
    given = {
        "LANYARD_PUBLIC_URL": "https://auth.club.example",
        "LANYARD_COOKIE_DOMAIN": "club.example",
        "LANYARD_SMTP_URL": "smtps://smtp.mail.example",
        "LANYARD_MAIL_FROM": "club@mail.example",
    }
    lines = [f"{name}={value}" for name, value in given.items()]
    lines += ["MONGO_PASSWORD=old", "LANYARD_TRUSTED_PROXIES=172.18.0.1"]
    config = compose_config(tmp_path, "\n".join(lines))

    env = config["services"]["lanyard"]["environment"]
    assert given.items() <= env.items()
    assert env["LANYARD_DATABASE_URL"] == "mongodb://lanyard:old@mongo/lanyard?authSource=admin"
    (network,) = config["networks"]["default"]["ipam"]["config"]
    assert env["LANYARD_TRUSTED_PROXIES"] == f"{network['subnet']},172.18.0.1"

    assert set(config["services"]) == {"lanyard", "mongo", "mail"}
    volumes = {
        config["volumes"][mount["source"]]["name"]: mount["target"]
        for service in config["services"].values()
        for mount in service.get("volumes", [])
        if mount["type"] == "volume"
    }
    assert volumes["lanyard_data"] == "/lanyard/data"
    assert volumes["lanyard_keys"] == "/lanyard/keys"
    assert volumes["lanyard_mongo"] == "/data/db"


def test_caddy_serves_the_public_url_and_every_tag_is_pinned(tmp_path: Path) -> None:
    services = compose_config(tmp_path, dot_env(tmp_path, "Compose on a real server"))["services"]
    for name in ("mongo", "mail", "caddy"):
        assert re.search(r":v?\d+\.\d+\.\d+", services[name]["image"])

    caddy = services["caddy"]
    (file,) = (mount["source"] for mount in caddy["volumes"] if mount["type"] == "bind")
    env = caddy["environment"] | {"HOME": str(tmp_path)}
    adapted = json.loads(run(TOOLS / "caddy", "adapt", "--config", file, env=env))
    (server,) = adapted["apps"]["http"]["servers"].values()
    assert server["listen"] == [":443"]
    assert server["routes"][0]["match"] == [{"host": [urlsplit(env["LANYARD_PUBLIC_URL"]).netloc]}]
    assert '"dial": "lanyard:8000"' in json.dumps(server)


def test_the_image_is_built_from_every_file_that_the_code_includes() -> None:
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    copied = [ROOT / line.removeprefix("!") for line in lines if line.startswith("!")]
    included = [
        (source.parent / path).resolve()
        for source in (ROOT / "src").rglob("*.rs")
        for path in re.findall(r'include_\w+!\(\s*"([^"]+)"', source.read_text())
    ]
    assert included
    # A macro puts these paths together.
    included += [ROOT / "middleware/node/src", ROOT / "middleware/python/lanyard_sso"]
    # Only tests include what is in tests/.
    allowed = [*copied, ROOT / "tests"]
    missing = [path for path in included if not any(map(path.is_relative_to, allowed))]
    assert missing == []
