"""An SMTP server on loopback that prints each message it accepts as a line of JSON."""

import argparse
import asyncio
import email
import email.policy
import json
import ssl

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


class Printer:
    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        assert envelope.original_content is not None
        assert server.transport is not None
        message = email.message_from_bytes(envelope.original_content, policy=email.policy.default)
        bodies = {kind: message.get_body((kind,)) for kind in ("plain", "html")}
        mail = {
            "to": envelope.rcpt_tos,
            "subject": message["subject"],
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
    args = parser.parse_args()

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if args.certificate:
        context.load_cert_chain(*args.certificate)

    def authenticate(
        _server: SMTP, _session: Session, _envelope: Envelope, _mechanism: str, given: LoginPassword
    ) -> AuthResult:
        pair = [given.login.decode(), given.password.decode()]
        return AuthResult(success=pair == args.login, handled=False)

    def connection() -> SMTP:
        # Plain text is accepted too, so that it is Lanyard that has to insist on TLS.
        return SMTP(
            Printer(),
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
