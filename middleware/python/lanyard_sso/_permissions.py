"""Asks Lanyard what a user may do with one of the site's resources."""

import asyncio
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from ._calls import exchange
from ._config import Config, ConfigError
from ._user import User


@dataclass(frozen=True)
class Check:
    """A question about a resource."""

    user: User | None
    """None for a visitor."""
    action: Literal["create", "read", "update", "delete", "list"]
    path: str
    state: Literal["draft", "published", "private", "archived"] = "draft"
    publish_at: datetime | None = None
    """Before this, a published resource is not public."""
    closed: bool = False
    """For `create`: whether the parent is closed to new children."""


class CheckError(Exception):
    """Lanyard gave no answer. Treat it as a no."""


def _encode(check: Check) -> dict[str, Any]:
    time = check.publish_at and check.publish_at.astimezone().isoformat()
    return vars(check) | {"user": check.user and check.user.id, "publish_at": time}


class Permissions:
    """For any framework. In async code, await the `_async` methods."""

    def __init__(self, *, env: Mapping[str, str | None] | None = None) -> None:
        """Reads the `LANYARD_*` variables from `env`, or else those of the process."""
        self._config = Config(os.environ if env is None else env)
        if not self._config.client_secret:
            raise ConfigError("LANYARD_CLIENT_SECRET is not set.")

    def may(self, check: Check) -> bool:
        return self.may_all([check]) == [True]

    def may_all(self, checks: Iterable[Check]) -> list[bool]:
        """Up to 200 questions in one call, as for a listing."""
        url, headers = (
            f"{self._config.api_url}/site/checks",
            {"X-APIKey": self._config.client_secret},
        )
        reply = exchange(url, headers, {"checks": [_encode(check) for check in checks]})
        if reply is None or "results" not in reply.body:
            cause = f"HTTP {reply.status}" if reply else "no reply"
            raise CheckError(f"Lanyard did not answer the permission check: {cause}")
        return [result["allowed"] is True for result in reply.body["results"]]

    async def may_async(self, check: Check) -> bool:
        return await asyncio.to_thread(self.may, check)

    async def may_all_async(self, checks: Iterable[Check]) -> list[bool]:
        return await asyncio.to_thread(self.may_all, checks)
