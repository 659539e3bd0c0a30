"""Runs the measurements on each database, and prints them."""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from club import Club
from instance import BINARY, Instance
from mongod import Mongod
from parts import PARTS, Row, scale
from sync import sync
from table import backup_for_table, table

STORES = ["sqlite", "mongodb"]


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/bench")
    known = [*PARTS, "table", "sync", "scale"]
    parser.add_argument("parts", nargs="*", default=known, help=f"any of: {', '.join(known)}")
    parser.add_argument("--store", choices=STORES, help="measure only this one")
    parser.add_argument("--users", type=int, default=1_000_000, help="for the part `scale`")
    parser.add_argument("--table-users", type=int, default=100_000, help="for the part `table`")
    parser.add_argument("--rows", type=int, default=50_000, help="for the part `sync`")
    chosen = parser.parse_args()
    if unknown := set(chosen.parts) - set(known):
        parser.error(f"there is no part {', '.join(unknown)}")
    return chosen


def show(rows: Iterable[Row]) -> None:
    for row in rows:
        print(row, flush=True)


def measure(club: Club, store: str, url: Callable[[str], str], chosen: argparse.Namespace) -> None:
    def restored(name: str, backup: Path) -> Instance:
        return club.restored(f"{store}-{name}", url(name), backup)

    def empty(name: str) -> Instance:
        return club.instance(f"{store}-{name}", url(name))

    print(f"{store}, 10,000 users", flush=True)
    server = restored("main", club.backup)
    for name, part in PARTS.items():
        if name in chosen.parts:
            show(part(club, server))
    if "table" in chosen.parts:
        print(f"{store}, the members table at {chosen.table_users:,} users", flush=True)
        show(table(restored("table", backup_for_table(club, chosen.table_users))))
    if "sync" in chosen.parts:
        print(f"{store}, a list of {chosen.rows:,} rows", flush=True)
        show(sync(empty, chosen.rows))
    if "scale" in chosen.parts:
        print(f"{store}, {chosen.users:,} users", flush=True)
        backup, began = club.enlarged(chosen.users), time.monotonic()
        large = restored("large", backup)
        show([Row("Restoring the backup", time.monotonic() - began, "s")])
        # A new one, since the other parts have left their sessions in the first.
        show(scale(club, restored("small", club.backup), large))
        files = large.folder / "data" if store == "sqlite" else club.folder / "mongod"
        size = sum(path.stat().st_size for path in files.iterdir() if path.is_file())
        show([Row("Database files", size / 1e6, "MB")])


def main() -> None:
    chosen = options()
    # Not in the system's temporary folder, which may be memory, where a sync costs nothing.
    with tempfile.TemporaryDirectory(prefix="bench-", dir=BINARY.parent) as folder:
        club = Club(Path(folder))
        if chosen.store != "mongodb":
            measure(club, "sqlite", lambda _: "", chosen)
        if chosen.store != "sqlite":
            mongod = Mongod(club.folder / "mongod")
            try:
                mongod.start()
                measure(club, "mongodb", mongod.url, chosen)
            finally:
                mongod.stop()


if __name__ == "__main__":
    main()
