"""The keys that tokens are checked with."""

import math
import threading
import time
from concurrent.futures import Future
from contextlib import suppress

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.hazmat.primitives.serialization import load_pem_public_key
from jwt import PyJWTError
from jwt.algorithms import RSAAlgorithm

from ._calls import BACK_OFF, Wait, send
from ._config import Config, ConfigError

MAX_AGE = 300


class NoKeys(Exception):
    """The keys could not be read, so a token cannot be judged."""


class Keys:
    def __init__(self, config: Config) -> None:
        if not config.public_key and not config.jwks_url:
            raise ConfigError("Set LANYARD_PUBLIC_KEY or LANYARD_JWKS_URL.")
        self._url = config.jwks_url
        self._pem = _read_pem(config.public_key) if config.public_key else None
        # Once read, these alone count, so that a key that Lanyard withdrew is no longer trusted.
        self._published: dict[str, RSAPublicKey] | None = None
        self._read_at = self._tried_at = -math.inf
        self._reading: Future[None] | None = None
        self._lock = threading.Lock()

    async def find(self, kid: str, wait: Wait) -> RSAPublicKey | None:
        if self._url and (reading := self._reading_for(kid)):
            await wait(reading)
        if self._published is not None:
            return self._published.get(kid)
        if self._pem is None:
            raise NoKeys
        return self._pem

    def _reading_for(self, kid: str) -> Future[None] | None:
        with self._lock:
            is_known, now = kid in (self._published or ()), time.monotonic()
            if self._reading:
                # If Lanyard hangs, only the request that began a routine re-read waits for it.
                return None if is_known else self._reading
            # Anyone can send an unknown `kid`, and must not make us call Lanyard for each.
            if (is_known and now - self._read_at < MAX_AGE) or now - self._tried_at < BACK_OFF:
                return None
            reading: Future[None] = Future()
            # Marked as running, so that one request that gives up cannot cancel it for the others.
            reading.set_running_or_notify_cancel()
            threading.Thread(target=self._read, args=[reading], daemon=True).start()
            self._reading = reading
            return reading

    def _read(self, reading: Future[None]) -> None:
        published = None
        try:
            published = _fetch(self._url)
        finally:
            with self._lock:
                self._tried_at, self._reading = time.monotonic(), None
                if published is not None:
                    self._published, self._read_at = published, self._tried_at
            reading.set_result(None)


def _read_pem(pem: str) -> RSAPublicKey:
    with suppress(ValueError, UnsupportedAlgorithm):
        if isinstance(key := load_pem_public_key(pem.encode()), RSAPublicKey):
            return key
    raise ConfigError("LANYARD_PUBLIC_KEY is not an RSA public key in PEM form.")


def _fetch(url: str) -> dict[str, RSAPublicKey] | None:
    reply = send(url)
    if reply is None or not isinstance(jwks := reply.body.get("keys"), list):
        return None
    keys = {}
    for jwk in jwks:
        with suppress(PyJWTError, KeyError, TypeError, ValueError):
            if isinstance(key := RSAAlgorithm.from_jwk(jwk), RSAPublicKey):
                keys[jwk["kid"]] = key
    return keys
