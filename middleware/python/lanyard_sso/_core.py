"""What every adapter decides in the same way."""

import json
import os
from collections.abc import Callable, Mapping, MutableMapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from ._calls import Wait
from ._config import Config
from ._session import Sessions
from ._user import User
from ._visit import Answer, Visit

Env = Mapping[str, str | None]
Carrier = MutableMapping[str, Any]
"""An ASGI scope or a WSGI environ."""
Need = Callable[[User | None], bool]


def nothing(user: User | None) -> bool:
    return True


def signed_in(user: User | None) -> bool:
    return user is not None


def second_step(user: User | None) -> bool:
    return user is not None and "mfa" in user.amr


@dataclass(frozen=True)
class AnyRole:
    roles: tuple[str, ...]
    offers_to_ask: bool = False

    def __post_init__(self) -> None:
        # Catches a list, and a decorator used without its parentheses.
        if not all(isinstance(role, str) for role in self.roles):
            raise TypeError('Give each role as a string: require("editor", "admin").')

    def __call__(self, user: User | None) -> bool:
        return user is not None and any(map(user.has_role, self.roles))


class Core:
    def __init__(self, env: Env | None) -> None:
        self._config = Config(os.environ if env is None else env)
        self._sessions = Sessions(self._config)
        # Its own, so that it never believes what a link to another server found.
        self._key = f"lanyard_sso.visit.{id(self)}"

    def visit(self, carrier: Carrier) -> Visit:
        if self._key not in carrier:
            read = Visit.of_environ if "REQUEST_METHOD" in carrier else Visit.of_scope
            carrier[self._key] = read(carrier)
        visit: Visit = carrier[self._key]
        return visit

    def has_seen(self, carrier: Carrier) -> bool:
        return self._key in carrier

    def user(self, carrier: Carrier) -> User | None:
        outcome = self.visit(carrier).outcome
        if outcome is None:
            raise RuntimeError("No guard has seen this request. To admit visitors, use optional().")
        return outcome.user

    async def refusal(self, visit: Visit, need: Need, wait: Wait) -> Answer | None:
        if visit.outcome is None:
            visit.outcome = await self._sessions.identify(visit.cookies(), wait)
        if need(visit.outcome.user):
            return None
        if visit.outcome.user and need is second_step:
            return self._to_login(visit, "/step-up", "This needs two-step sign-in.")
        if visit.outcome.is_unsure:
            answer = _error(visit, 503, "Sign-in is not available. Try again shortly.")
            answer.headers["Retry-After"] = "5"
            return answer
        if visit.outcome.user:
            return self._lacks_role(visit, need)
        return self._to_login(visit, "", "Sign in first.")

    def _lacks_role(self, visit: Visit, need: Need) -> Answer:
        if isinstance(need, AnyRole) and need.offers_to_ask and need.roles and visit.is_page():
            return _lead_to(f"{self._config.url}/access", visit, role=",".join(need.roles))
        return _error(visit, 403, "You lack the role that this needs.")

    def _to_login(self, visit: Visit, below: str, message: str) -> Answer:
        if not visit.is_page():
            return _error(visit, 401, message)
        return _lead_to(f"{self._config.login_url}{below}", visit)

    async def log_out(self, visit: Visit, wait: Wait) -> Answer:
        # A link on a foreign site carries the cookies, and must not sign anyone out.
        if visit.method != "POST":
            return Answer(405, {"Allow": "POST"})
        deletions = await self._sessions.log_out(visit.cookies(), wait)
        return Answer(303, {"Location": "/"}, set_cookies=deletions)


def _lead_to(page: str, visit: Visit, **parameters: str) -> Answer:
    parameters["serviceURL"] = visit.address()
    # Servers hand over a request's bytes as Latin-1.
    query = urlencode(parameters, encoding="latin-1", errors="replace")
    return Answer(302, {"Location": f"{page}?{query}"})


def _error(visit: Visit, status: int, message: str) -> Answer:
    if visit.is_page():
        return Answer(status, {"Content-Type": "text/plain; charset=utf-8"}, message.encode())
    body = json.dumps({"err": True, "msg": message}).encode()
    return Answer(status, {"Content-Type": "application/json"}, body)
