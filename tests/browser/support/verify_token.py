"""Usage: verify_token.py TOKEN SERVER_URL < .env

Verifies a token as a Python site would, with the key from each place that publishes it, and
prints the claims and the parsed .env as JSON.
"""

import json
import sys
from urllib.request import urlopen

import jwt
from dotenv import dotenv_values

token, server = sys.argv[1:]
env = dotenv_values(stream=sys.stdin)
with urlopen(f"{server}/public-key") as response:
    pem = response.read()
keys = {
    "pem": pem,
    "jwks": jwt.PyJWKClient(f"{server}/.well-known/jwks.json").get_signing_key_from_jwt(token),
    "env": env["LANYARD_PUBLIC_KEY"],
}
claims = {source: jwt.decode(token, key, algorithms=["RS256"]) for source, key in keys.items()}
json.dump({"claims": claims, "env": env}, sys.stdout)
