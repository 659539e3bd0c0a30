"""For any ASGI app on asyncio. A guard wraps an app: `app = sso.signed_in()(app)`."""

from collections.abc import Callable

from . import _core
from ._asgi import App, Receive, Scope, Send, passing_cookies, respond
from ._calls import suspend
from ._user import User

__all__ = ["Lanyard"]


class Lanyard:
    """A site's link to Lanyard. Make one and share it, since it holds caches."""

    def __init__(self, *, env: _core.Env | None = None) -> None:
        """Reads the `LANYARD_*` variables from `env`, or else those of the process."""
        self._core = _core.Core(env)

    def signed_in(self) -> Callable[[App], App]:
        """Admits anyone who is signed in."""
        return self._guard(_core.signed_in)

    def second_step(self) -> Callable[[App], App]:
        """Admits anyone who signed in with a second step, and leads others to set one up."""
        return self._guard(_core.second_step)

    def require(self, *roles: str) -> Callable[[App], App]:
        """Admits a holder of any one of `roles`. With no roles, it admits nobody."""
        return self._guard(_core.any_role(roles))

    def optional(self) -> Callable[[App], App]:
        """Admits visitors too."""
        return self._guard(_core.nothing)

    def user(self, scope: Scope) -> User | None:
        """Who a guard admitted. None for a visitor."""
        return self._core.user(scope)

    def logout(self) -> App:
        """An app that takes a POST, signs the user out of every site, and then leads to `/`."""

        async def logout(scope: Scope, receive: Receive, send: Send) -> None:
            await respond(await self._core.log_out(self._core.visit(scope), suspend), scope, send)

        return logout

    def _guard(self, need: _core.Need) -> Callable[[App], App]:
        def wrap(app: App) -> App:
            async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
                if scope["type"] == "lifespan":
                    return await app(scope, receive, send)
                visit = self._core.visit(scope)
                send = passing_cookies(visit, send)
                if refusal := await self._core.refusal(visit, need, suspend):
                    return await respond(refusal, scope, send)
                await app(scope, receive, send)

            return guarded

        return wrap
