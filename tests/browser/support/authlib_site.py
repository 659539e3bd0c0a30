"""A Flask site that signs in through Authlib's own integration. Its pages show JSON."""

import json
import os
import secrets
from html import escape
from typing import Any

from authlib.integrations.flask_client import OAuth, OAuthError  # type: ignore[import-untyped]
from flask import Flask, session, url_for

app = Flask(__name__)
app.secret_key = secrets.token_hex()
lanyard = OAuth(app).register(
    "lanyard",
    client_id=os.environ["CLIENT_ID"],
    client_secret=os.environ["CLIENT_SECRET"],
    server_metadata_url=f"{os.environ['ISSUER']}/.well-known/openid-configuration",
    client_kwargs={"scope": os.environ["SCOPE"], "code_challenge_method": "S256"},
)
# Too large for Flask's session cookie.
tokens: dict[str, dict[str, Any]] = {}


def show(**values: object) -> str:
    return f"<!doctype html><title>Wiki</title><pre>{escape(json.dumps(values))}</pre>"


@app.errorhandler(OAuthError)
def refused(error: Any) -> str:
    return show(error=error.error)


@app.get("/login")
def login() -> Any:
    return lanyard.authorize_redirect(url_for("callback", _external=True))


@app.get("/callback")
def callback() -> str:
    token = lanyard.authorize_access_token()
    # Authlib adds this once the ID token's signature, issuer, audience and nonce have passed.
    claims = token["userinfo"]
    session["sub"] = claims["sub"]
    tokens[claims["sub"]] = token
    return show(claims=claims, userinfo=lanyard.userinfo(token=token))


@app.get("/refresh")
def refresh() -> str:
    old = tokens[session["sub"]]
    new = lanyard.fetch_access_token(grant_type="refresh_token", refresh_token=old["refresh_token"])
    tokens[session["sub"]] = new
    return show(
        changed=[name for name in ["access_token", "refresh_token"] if new[name] != old[name]],
        claims=lanyard.parse_id_token(new, nonce=None),
        userinfo=lanyard.userinfo(token=new),
    )


if __name__ == "__main__":
    app.run("127.0.0.1", int(os.environ["PORT"]), load_dotenv=False)
