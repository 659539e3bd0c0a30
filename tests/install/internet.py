"""Stands in for what a real server gets from outside: DNS, certificates and a mail provider."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from machine import Machine
from web import ROOT, run, wait_until

HOSTS = "auth.club.example wiki.club.example smtp.mail.example"

# The guide's Caddyfile is used as it is, but Caddy's own authority signs in place of a public one.
CADDYFILE = """{
    local_certs
    skip_install_trust
    pki {
        ca local {
            root {
                cert /usr/local/share/ca-certificates/test.crt
                key /etc/test.key
            }
        }
    }
}
import /etc/caddy/Caddyfile
"""
CADDY_UNIT = """[Service]
ExecStart=
ExecStart=/usr/bin/caddy run --config /etc/Caddyfile.test --adapter caddyfile
ExecReload=
ExecReload=/usr/bin/caddy reload --config /etc/Caddyfile.test --adapter caddyfile --force
"""


class Internet:
    def __init__(self, machine: Machine, folder: Path) -> None:
        self.machine, self.folder = machine, folder
        self.mail_log = folder / "mail.log"
        self.mail_server: subprocess.Popen[bytes] | None = None
        self.make_certificate("authority", "/CN=Test authority")
        self.make_certificate(
            "mail",
            "/CN=smtp.mail.example",
            *("-CA", "authority.crt", "-CAkey", "authority.key"),
            *("-addext", "subjectAltName=DNS:smtp.mail.example"),
            *("-addext", "basicConstraints=CA:FALSE"),
        )

        self.write("/usr/local/share/ca-certificates/test.crt", folder / "authority.crt")
        self.write("/etc/test.key", folder / "authority.key")
        self.write("/etc/Caddyfile.test", CADDYFILE)
        self.write("/etc/systemd/system/caddy.service.d/test.conf", CADDY_UNIT)
        machine.as_root(f"""
            echo 127.0.0.1 {HOSTS} >>/etc/hosts
            # On a bare server, installing these two has the same effect.
            if [[ -f /etc/ssl/certs/ca-certificates.crt ]]; then
                cat /usr/local/share/ca-certificates/test.crt >>/etc/ssl/certs/ca-certificates.crt
            fi
            if command -v caddy; then systemctl enable --now caddy; fi
        """)

    def make_certificate(self, name: str, subject: str, *options: str) -> None:
        command = ["openssl", "req", "-x509", "-days", "30", "-subj", subject, "-noenc"]
        command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
        run(*command, "-keyout", f"{name}.key", "-out", f"{name}.crt", *options, cwd=self.folder)

    def write(self, path: str, content: str | Path) -> None:
        self.machine.as_root(f"mkdir -p $(dirname {path}) && cat >{path}", content)

    def start_mail_server(self, user: str, password: str) -> None:
        """It is at smtp.mail.example:587, in the machine's network."""
        command = ["nsenter", "--net", "--target", str(self.machine.pid), sys.executable]
        command += [str(ROOT / "tests/browser/support/smtp_server.py"), "--port", "587"]
        command += ["--tls", "starttls", "--certificate", "mail.crt", "mail.key"]
        command += ["--login", user, password]
        with self.mail_log.open("w") as log:
            self.mail_server = subprocess.Popen(command, cwd=self.folder, stdout=log)
        wait_until(lambda: "listening" in self.mail_log.read_text(), "the mail server")

    def mail_to(self, address: str, subject: str) -> Any:
        """Waits for a mail with these words in its subject."""

        def arrived() -> list[Any]:
            # The first line is no mail, and the last is empty or unfinished.
            mails = map(json.loads, self.mail_log.read_text().split("\n")[1:-1])
            return [
                mail
                for mail in mails
                if address in mail["to"] and subject in mail["subject"].lower()
            ]

        wait_until(arrived, f"a mail to {address} about “{subject}”")
        mail = arrived()[-1]
        assert mail["encrypted"] and mail["authenticated"]
        return mail

    def stop(self) -> None:
        if self.mail_server:
            self.mail_server.kill()
            self.mail_server.wait()
