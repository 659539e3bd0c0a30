"""An SMTP server on loopback that prints each message it accepts as a line of JSON."""

import argparse
import asyncio
import base64
import email
import email.policy
import json
import ssl
from dataclasses import dataclass

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


@dataclass
class Printer:
    """`cap` is how many mails it takes, and `delay` how many seconds each one needs."""

    cap: int | None
    delay: float
    only_sender: str | None
    unknown: list[str]
    accepted: int = 0
    logins: int = 0

    async def handle_MAIL(
        self, server: SMTP, session: Session, envelope: Envelope, address: str, options: list[str]
    ) -> str:
        if self.only_sender not in (None, address):
            return f"553 5.7.1 <{address}>: Sender address rejected: not owned by user"
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(
        self, server: SMTP, session: Session, envelope: Envelope, address: str, options: list[str]
    ) -> str:
        if address in self.unknown:
            return "550 5.1.1 The email account that you tried to reach does not exist."
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        if self.accepted == self.cap:
            return (
                "550-5.4.5 Daily user sending limit exceeded. For more information, go to\r\n"
                "550 5.4.5 https://support.google.com/a/answer/166852 - gsmtp"
            )
        self.accepted += 1
        await asyncio.sleep(self.delay)
        assert envelope.original_content is not None
        assert server.transport is not None
        message = email.message_from_bytes(envelope.original_content, policy=email.policy.default)
        bodies = {kind: message.get_body((kind,)) for kind in ("plain", "html")}
        pictures = {
            part["content-id"].strip("<>"): f"data:{part.get_content_type()};base64,"
            + base64.b64encode(part.get_content()).decode()
            for part in message.walk()
            if part["content-id"]
        }
        mail = {
            "to": envelope.rcpt_tos,
            "subject": message["subject"],
            "pictures": pictures,
            "hello": session.host_name,
            "logins": self.logins,
            "encrypted": server.transport.get_extra_info("ssl_object") is not None,
            "authenticated": bool(session.authenticated),
            **{kind: body.get_content() for kind, body in bodies.items() if body is not None},
        }
        print(json.dumps(mail), flush=True)
        return "250 OK"


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--tls", choices=["none", "implicit", "starttls"], default="none")
    parser.add_argument("--certificate", nargs=2, metavar=("CERT", "KEY"))
    parser.add_argument("--login", nargs=2, metavar=("USER", "PASSWORD"))
    parser.add_argument("--cap", type=int, help="take so many mails, then answer as Gmail does")
    parser.add_argument("--delay", type=float, default=0, help="seconds for each mail")
    parser.add_argument("--only-sender", help="refuse any other")
    parser.add_argument("--unknown", nargs="*", default=[], help="recipients to refuse")
    args = parser.parse_args()
    printer = Printer(args.cap, args.delay, args.only_sender, args.unknown)

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if args.certificate:
        context.load_cert_chain(*args.certificate)

    def authenticate(
        _server: SMTP, _session: Session, _envelope: Envelope, _mechanism: str, given: LoginPassword
    ) -> AuthResult:
        printer.logins += 1
        pair = [given.login.decode(), given.password.decode()]
        return AuthResult(success=pair == args.login, handled=False)

    def connection() -> SMTP:
        # Plain text is accepted too, so that it is Lanyard that has to insist on TLS.
        return SMTP(
            printer,
            hostname="localhost",
            tls_context=context if args.tls == "starttls" else None,
            authenticator=authenticate,
            auth_require_tls=False,
        )

    server = await asyncio.get_running_loop().create_server(
        connection, "127.0.0.1", args.port, ssl=context if args.tls == "implicit" else None
    )
    print("listening", flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
