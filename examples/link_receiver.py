"""The third party's side of a signed account link, with Python's standard library alone.

Run it with the site's .env in the environment, and PUBLIC_URL set to its own https address. It
listens on 127.0.0.1:PORT, behind a TLS proxy or with TLS_CERT and TLS_KEY. Type a name to get a
link for it, as a bot would send in a private message.
"""

import hmac
import json
import os
import secrets
import ssl
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

KEY = os.environ["LANYARD_HMAC_KEY"].encode()
PUBLIC_URL = os.environ["PUBLIC_URL"]
MAX_BODY = 16 * 1024
MAX_AGE_SECONDS = 300

# By the path of the callback, which is random and works once.
waiting: dict[str, str] = {}


def sign(message: str) -> str:
    return hmac.digest(KEY, message.encode(), "sha512").hex()


def link_for(username: str) -> str:
    path = f"/callback/{secrets.token_urlsafe(16)}"
    waiting[path] = username
    fields = {
        "client_id": os.environ["LANYARD_CLIENT_ID"],
        "third_party_app": "Example bot",
        "privacy_link": f"{PUBLIC_URL}/privacy",
        "username": username,
        "callback_url": PUBLIC_URL + path,
    }
    query = urlencode(fields)
    return f"{os.environ['LANYARD_URL']}/api-link/auth/?{query}&signature={sign(query)}"


def signed_user(path: str, stamp: str, body: bytes) -> dict[str, str] | None:
    try:
        parts = dict(part.split("=") for part in stamp.split(","))
        is_fresh = abs(time.time() - int(parts["t"])) < MAX_AGE_SECONDS
        expected = sign(f"{parts['t']}.{PUBLIC_URL}{path}.{body.decode()}")
        if not (is_fresh and hmac.compare_digest(expected, parts["v1"])):
            return None
        data = json.loads(body)
        user: dict[str, str] = data["user"]
        return user if hmac.compare_digest(sign(urlencode(user)), data["signature"]) else None
    except (KeyError, TypeError, ValueError):
        return None


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        body = self.rfile.read(min(int(length), MAX_BODY)) if length.isdecimal() else b""
        user = signed_user(self.path, self.headers.get("Lanyard-Signature", ""), body)
        if user is None:
            self.send_response(403)
        elif (username := waiting.pop(self.path, None)) is None:
            self.send_response(404)
        else:
            print(f"{username} is {user['display_name']} ({user['id']})", flush=True)
            self.send_response(204)
        self.end_headers()


def main() -> None:
    server = ThreadingHTTPServer(("127.0.0.1", int(os.environ["PORT"])), Receiver)
    if "TLS_CERT" in os.environ:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(os.environ["TLS_CERT"], os.environ["TLS_KEY"])
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print("Type a name:", flush=True)
    for line in sys.stdin:
        print(link_for(line.strip()), flush=True)


if __name__ == "__main__":
    main()
