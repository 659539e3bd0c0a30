import pytest
from mongod import Mongod
from rig import Mailbox, Server


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="the long form")


@pytest.fixture
def full(request):
    return request.config.getoption("--full")


@pytest.fixture
def mailbox():
    mailbox = Mailbox()
    mailbox.open()
    yield mailbox
    mailbox.close()


@pytest.fixture
def make_mongod(tmp_path):
    made = []

    def make(*options):
        folder = tmp_path / f"mongod{len(made)}"
        made.append(Mongod(folder, "--wiredTigerCacheSizeGB", "0.25", *options))
        made[-1].start()
        return made[-1]

    yield make
    for mongod in made:
        mongod.stop()


@pytest.fixture(params=["sqlite", "mongodb"])
def database_url(request, make_mongod):
    return make_mongod().url("lanyard") if request.param == "mongodb" else ""


@pytest.fixture
def make_server(tmp_path, mailbox):
    """Servers of one installation, not started yet."""
    made = []

    def make(database_url="", settings=""):
        made.append(Server(tmp_path / f"server{len(made)}", mailbox, database_url, settings))
        return made[-1]

    yield make
    for server in (server for server in made if hasattr(server, "process")):
        server.stop()
        assert "panicked" not in server.process.log.read_text()
