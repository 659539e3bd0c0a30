"""The life of the package on a server, and the other ways onto one."""

import re
from pathlib import Path

from machine import Machine
from manual import Section
from web import run, wait_until

INIT = "sudo lanyard init --url https://auth.club.example --name 'Chess Club'"

# The unit that operators of the first release copied to /etc/systemd/system.
HAND_MADE_UNIT = """[Service]
User=lanyard
StateDirectory=lanyard
StateDirectoryMode=0700
WorkingDirectory=/var/lib/lanyard
ExecStart=/usr/local/bin/lanyard serve
Restart=always

[Install]
WantedBy=multi-user.target
"""


def assert_all_is_lanyards(machine: Machine) -> None:
    assert machine.as_root("find /var/lib/lanyard ! -user lanyard") == ""


def public_keys(machine: Machine) -> str:
    return machine.type("curl -fsS 127.0.0.1:8000/.well-known/jwks.json")


def test_the_checksums_cover_every_file(release: Path) -> None:
    checked = run("sha256sum", "--check", "SHA256SUMS", cwd=release)
    names = [file.name for file in release.iterdir() if file.name != "SHA256SUMS"]
    assert len(names) == 2
    assert sorted(checked.splitlines()) == sorted(f"{name}: OK" for name in names)


def test_a_club_keeps_its_data_from_install_to_purge(machine: Machine, package: Path) -> None:
    machine.upload(package)
    machine.type(f"sudo apt-get update && sudo apt-get install -y ./{package.name} curl")
    check_what_is_installed(machine)

    machine.type("sudo systemctl start lanyard")
    assert machine.service("ActiveState") == "inactive", "it must wait for init"
    assert machine.as_root("ls -A /var/lib/lanyard /etc/lanyard | grep -v :$ || true") == ""

    machine.type(f"{INIT} && sudo systemctl start lanyard")
    machine.wait_for_lanyard()
    keys = public_keys(machine)
    check_the_server_is_confined(machine)
    check_sudo_from_any_folder(machine)
    check_backups_on_another_disk(machine)

    def assert_same_club() -> None:
        machine.wait_for_lanyard()
        assert public_keys(machine) == keys
        assert "noor@uni.example" in machine.type("sudo lanyard user list")
        assert_all_is_lanyards(machine)

    before = machine.service("MainPID")
    machine.type(f"""
        dpkg-deb --raw-extract {package.name} newer
        sed -i 's/^Version: .*/&+1/' newer/DEBIAN/control
        dpkg-deb --root-owner-group -Znone --build newer
        sudo apt-get install -y ./newer.deb
    """)
    assert machine.service("MainPID") not in (before, "0"), "an upgrade must restart it"
    assert_same_club()

    machine.type("sudo apt-get remove -y lanyard")
    assert machine.service("ActiveState") == "inactive"
    machine.type("test ! -e /usr/bin/lanyard")
    Section("deployment.md", "Remove the package").follow(machine.type)
    assert machine.as_root("find /etc/systemd -name lanyard.service") == ""

    machine.type("sudo apt-get install -y ./newer.deb")
    assert machine.service("UnitFileState") == "enabled"
    assert_same_club()

    machine.type("sudo systemctl disable --now lanyard && sudo dpkg --install newer.deb")
    assert machine.service("UnitFileState") == "disabled", "the operator's choice must hold"
    assert machine.service("ActiveState") == "inactive"


def check_what_is_installed(machine: Machine) -> None:
    assert machine.type("stat -c '%U %a' /var/lib/lanyard") == "lanyard 700"
    assert machine.type("getent passwd lanyard").endswith(":/var/lib/lanyard:/usr/sbin/nologin")
    depends = machine.type("dpkg-query --show --showformat '${Depends}' lanyard")
    assert "libc6 (>= " in depends and "ca-certificates" in depends

    # From the package itself, since a slim Debian leaves out man pages.
    man_page = machine.type("""
        dpkg-deb --fsys-tarfile lanyard_*.deb | tar -xO ./usr/share/man/man1/lanyard.1.gz | zcat
    """)
    assert ".TH LANYARD 1" in man_page
    completed = machine.type("""
        source /usr/share/bash-completion/completions/lanyard
        COMP_WORDS=(lanyard first-) COMP_CWORD=1
        _lanyard lanyard first- lanyard
        echo "${COMPREPLY[@]}"
    """)
    assert completed == "first-admin"
    machine.type("test -s /usr/share/zsh/vendor-completions/_lanyard")
    machine.type("test -s /usr/share/fish/vendor_completions.d/lanyard.fish")

    assert machine.service("UnitFileState") == "enabled"
    assert machine.as_root("systemd-analyze verify --man=no lanyard.service") == ""
    machine.as_root("systemd-analyze security --threshold 20 lanyard.service")


def check_the_server_is_confined(machine: Machine) -> None:
    """systemd leaves out what it cannot set up, so the unit's lines alone prove nothing."""
    pid = machine.service("MainPID")
    status = machine.as_root(f"cat /proc/{pid}/status")
    for line in ("NoNewPrivs:\t1", "Seccomp:\t2", "CapBnd:\t0000000000000000"):
        assert line in status
    assert machine.as_root(f"ls -A /proc/{pid}/root/home") == ""
    assert machine.as_root(f"findmnt --task {pid} -n -o VFS-OPTIONS /").startswith("ro,")


def check_sudo_from_any_folder(machine: Machine) -> None:
    machine.as_root("chmod 700 /root; umask 077; cat >/root/list.csv", "email\nnoor@uni.example\n")
    assert "1 created" in machine.type("cd / && sudo lanyard import csv /root/list.csv")

    machine.type("chmod 700 . && sudo lanyard backup mine.jsonl")
    assert machine.type("stat -c '%U %a' mine.jsonl") == "volunteer 600"
    assert "noor@uni.example" in machine.type("cat mine.jsonl")

    machine.type("cd /tmp && sudo lanyard user invite noor@uni.example && sudo lanyard first-admin")
    machine.type("sudo lanyard settings set brand.name 'Go Club'")
    wait_until(lambda: "Go Club" in machine.type("curl -fsS 127.0.0.1:8000/login"), "the new name")
    assert "run it with sudo" in machine.type("! lanyard user list")

    machine.as_root("for folder in / /tmp ~volunteer; do test ! -e $folder/keys; done")
    assert_all_is_lanyards(machine)


def check_backups_on_another_disk(machine: Machine) -> None:
    def has_backup(folder: str) -> bool:
        return ".jsonl" in machine.as_root(f"ls {folder} || true")

    wait_until(lambda: has_backup("/var/lib/lanyard/backups"), "the first daily backup")
    Section("deployment.md", "Write the daily backups to another disk").follow(machine.type)
    wait_until(lambda: has_backup("/mnt/disk/lanyard"), "a backup on the other disk")

    machine.type("sudo mv /mnt/disk /mnt/unplugged && sudo systemctl restart lanyard")
    machine.wait_for_lanyard()


def set_up_by_hand(machine: Machine, package: Path) -> None:
    machine.upload(package)
    machine.as_root("cat >/etc/systemd/system/lanyard.service", HAND_MADE_UNIT)
    machine.as_root(f"""
        apt-get update && apt-get install -y curl
        useradd lanyard
        dpkg-deb --extract ~volunteer/{package.name} /tmp/files
        mv /tmp/files/usr/bin/lanyard /usr/local/bin
        install -d -o lanyard -m 700 /var/lib/lanyard
        echo 'public_url = "https://old.club.example"' >/var/lib/lanyard/lanyard.toml
        systemctl enable --now lanyard
    """)
    machine.wait_for_lanyard()


def assert_runs_the_package(machine: Machine, keys: str) -> None:
    machine.wait_for_lanyard()
    assert machine.as_root(f"readlink /proc/{machine.service('MainPID')}/exe") == "/usr/bin/lanyard"
    assert machine.service("UnitFileState") == "enabled"
    assert public_keys(machine) == keys
    assert "https://old.club.example/" in machine.type("sudo lanyard first-admin")
    assert_all_is_lanyards(machine)


def test_a_hand_made_installation_moves_as_the_docs_say(machine: Machine, package: Path) -> None:
    set_up_by_hand(machine, package)
    keys = public_keys(machine)
    Section("deployment.md", "Move a hand-made installation to the package").follow(machine.type)
    assert_runs_the_package(machine, keys)


def test_installing_over_a_hand_made_one_says_how_to_finish(
    machine: Machine, package: Path
) -> None:
    set_up_by_hand(machine, package)
    keys, before = public_keys(machine), machine.service("MainPID")
    printed = machine.type(f"sudo apt-get install -y ./{package.name}")
    assert "lanyard init" not in printed
    assert machine.service("MainPID") == before

    machine.type("\n".join(re.findall(r"^  (sudo .*?)\r?$", printed, re.MULTILINE)))
    assert_runs_the_package(machine, keys)


def test_the_tarball_runs_as_the_docs_say(machine: Machine, release: Path) -> None:
    (tarball,) = release.glob("*.tar*")
    machine.upload(tarball)
    machine.type("sudo apt-get update && sudo apt-get install -y curl ca-certificates")
    Section("deployment.md", "The tarball").follow(machine.type)
    for step in ("2. Write the settings", "4. Start Lanyard"):
        Section("getting-started.md", step).follow(machine.type)
    machine.wait_for_lanyard()
    assert "https://auth.club.example/" in machine.type("sudo lanyard first-admin")
    assert_all_is_lanyards(machine)
