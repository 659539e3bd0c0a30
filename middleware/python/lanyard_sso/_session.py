"""Who a request's cookies stand for."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import jwt

from ._calls import BACK_OFF, Reply, Wait, exchange, send
from ._config import Config
from ._keys import Keys, NoKeys
from ._user import User, read_user

MAX_VALUES = 4
"""Any site under the domain can add a cookie of the same name, so a few are tried."""
WHOLE_LIST_FOR = 60
MAX_WHOLE_LISTS = 1000
MAX_CALLS = 32


class Cookies:
    def __init__(self, header: str) -> None:
        # Not `SimpleCookie`, which keeps one value per name and gives up at another site's odd one.
        pairs = [pair.strip().partition("=") for pair in header.split(";")]

        def named(wanted: str) -> list[str]:
            values = (value for name, _, value in pairs if name == wanted and value)
            return [value for value in values if value.isascii() and value.isprintable()]

        self.tokens = named("token")[:MAX_VALUES]
        self.remember = named("rememberme")[:MAX_VALUES]

    def header(self) -> str:
        """The site's other cookies are none of Lanyard's business."""
        tokens = [f"token={value}" for value in self.tokens]
        return "; ".join(tokens + [f"rememberme={value}" for value in self.remember])


@dataclass(frozen=True)
class Claims:
    sid: str
    exp: int
    user: User


@dataclass(frozen=True)
class Outcome:
    user: User | None = None
    set_cookies: tuple[str, ...] = ()
    is_unsure: bool = False
    """Lanyard was needed for a full answer, and gave none."""


class Sessions:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._keys = Keys(config)
        self._calls = ThreadPoolExecutor(MAX_CALLS, "lanyard")
        self._failed_at = -math.inf
        # Users whose roles do not fit a token, by login session.
        self._whole_lists: dict[str, tuple[User, float]] = {}

    async def identify(self, cookies: Cookies, wait: Wait) -> Outcome:
        try:
            claims = await self._verify(cookies.tokens, wait)
            if claims is None and not cookies.remember:
                return Outcome()
        except NoKeys:
            claims = None
        if claims is None:
            return await self._refresh(cookies, wait) or Outcome(is_unsure=True)

        user, now = claims.user, time.monotonic()
        whole, read_at = self._whole_lists.get(claims.sid, (user, now))
        if user.roles_truncated and now - read_at < WHOLE_LIST_FOR:
            user = replace(whole, amr=user.amr)
        is_ending = claims.exp < time.time() + self._config.refresh_before
        should_ask = (is_ending or user.roles_truncated) and now - self._failed_at >= BACK_OFF
        if should_ask and (outcome := await self._refresh(cookies, wait)):
            if user.roles_truncated and outcome.user and outcome.user.id == user.id:
                if len(self._whole_lists) >= MAX_WHOLE_LISTS:
                    self._whole_lists.clear()
                self._whole_lists[claims.sid] = (outcome.user, time.monotonic())
            return outcome
        return Outcome(user, is_unsure=user.roles_truncated)

    async def log_out(self, cookies: Cookies, wait: Wait) -> list[str]:
        """Gives cookies that delete the shared ones, which work even if Lanyard is down."""
        if not cookies.tokens and not cookies.remember:
            # As in a POST from a foreign site, which must not sign anyone out.
            return []
        config = self._config
        await wait(self._calls.submit(send, config.logout_url, cookies.header()))
        domain = f"; Domain={config.cookie_domain}" if config.cookie_domain else ""
        secure = "; Secure" if config.url.startswith("https:") else ""
        return [
            f"{name}=; Max-Age=0; Path=/{domain}; HttpOnly{secure}; SameSite=Lax"
            for name in ("token", "rememberme")
        ]

    async def _verify(self, tokens: list[str], wait: Wait) -> Claims | None:
        for token in tokens:
            try:
                key = await self._keys.find(jwt.get_unverified_header(token).get("kid", ""), wait)
                if key is None:
                    continue
                claims = jwt.decode(
                    token,
                    key,
                    algorithms=["RS256"],
                    issuer=self._config.url,
                    leeway=self._config.leeway,
                    # On a site whose clock is behind, every new token is from the future.
                    options={"require": ["iss", "exp"], "verify_iat": False},
                )
            except (jwt.PyJWTError, RecursionError):
                continue
            user, sid = read_user(claims), claims.get("sid")
            # A token with an audience was made for one app, which must not use it elsewhere.
            if user and isinstance(sid, str) and "aud" not in claims:
                return Claims(sid, int(claims["exp"]), user)
        return None

    async def _refresh(self, cookies: Cookies, wait: Wait) -> Outcome | None:
        """None if Lanyard gave no clear answer."""
        headers = {"Cookie": cookies.header()}
        if self._config.client_id:
            # This lets the site's page in Lanyard show that it is connected.
            headers["X-Lanyard-Client"] = self._config.client_id
        call = self._calls.submit(exchange, self._config.refresh_url, headers, {})
        reply: Reply | None = await wait(call)
        outcome = None
        if reply and ((user := read_user(reply.body)) or reply.status == 401):
            outcome = Outcome(user, reply.set_cookies)
        self._failed_at = -math.inf if outcome else time.monotonic()
        return outcome
