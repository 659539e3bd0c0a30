"""A real MongoDB server, whose files are on disk and outlast its process."""

import os
from pathlib import Path

from web import ROOT, Process, free_port


class Mongod:
    def __init__(self, folder: Path, *options: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.options, self.port = folder, options, free_port()
        self.address = f"127.0.0.1:{self.port}"

    def start(self) -> None:
        command = ["mongod", "--dbpath", ".", "--bind_ip", "127.0.0.1", "--port", str(self.port)]
        command += ["--nounixsocket", "--quiet", *self.options]
        env = {"PATH": f"{os.environ['PATH']}:{ROOT}/.tools/bin"}
        self.process = Process(command, env, self.folder, self.port)
        self.process.wait_ready()

    def stop(self) -> None:
        self.process.stop()

    def url(self, database: str) -> str:
        return f"mongodb://{self.address}/{database}"
