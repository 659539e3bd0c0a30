"""scripts/test install builds the release, and with --full a bare Debian, before these run."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest
from machine import Machine


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--release", type=Path, required=True, help="what scripts/release wrote")
    parser.addoption("--debian", type=Path, help="a bare Debian root; without it, this machine's")


def pytest_configure() -> None:
    if os.geteuid() != 0:
        raise pytest.UsageError("These tests need root for their namespaces. Use scripts/test.")


@pytest.fixture
def release(request: pytest.FixtureRequest) -> Path:
    return Path(request.config.getoption("--release"))


@pytest.fixture
def package(release: Path) -> Path:
    (package,) = release.glob("*.deb")
    return package


@pytest.fixture
def machine(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator[Machine]:
    """A server on which Lanyard has never been."""
    debian = request.config.getoption("--debian")
    if not debian and Path("/var/lib/lanyard").exists():
        pytest.fail("Lanyard is installed here, so a copy of this machine is not bare. Use --full.")
    machine = Machine(debian or Path("/"), tmp_path)
    try:
        machine.wait_ready()
        if debian:
            machine.as_root("echo 'deb [trusted=yes] file:/srv/packages ./' >/etc/apt/sources.list")
        yield machine
        # pytest shows this only if the test has failed.
        print(machine.as_root("journalctl --unit lanyard --unit caddy --lines 60 --output cat"))
    finally:
        machine.stop()
