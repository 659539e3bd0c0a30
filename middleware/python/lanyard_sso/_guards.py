"""The guards that every adapter offers."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar, cast

from . import _core

Guard = TypeVar("Guard")
OptionalGuard = TypeVar("OptionalGuard")
"""Differs from `Guard` where a guard gives the user, since this one may give None."""


class Guards(ABC, Generic[Guard, OptionalGuard]):
    def __init__(self, *, env: _core.Env | None = None) -> None:
        """Reads the `LANYARD_*` variables from `env`, or else those of the process."""
        self._core = _core.Core(env)

    def signed_in(self) -> Guard:
        """Admits anyone who is signed in."""
        return cast(Guard, self._guard(_core.signed_in))

    def second_step(self) -> Guard:
        """Admits anyone who signed in with a second step, and leads others to set one up."""
        return cast(Guard, self._guard(_core.second_step))

    def require(self, *roles: str) -> Guard:
        """Admits a holder of any one of `roles`. With no roles, it admits nobody."""
        return cast(Guard, self._guard(_core.AnyRole(roles)))

    def require_or_ask(self, *roles: str) -> Guard:
        """Like `require`, but a user who is refused a page is led to Lanyard, to ask for access."""
        return cast(Guard, self._guard(_core.AnyRole(roles, offers_to_ask=True)))

    def optional(self) -> OptionalGuard:
        """Admits visitors too. Their user is None."""
        return self._guard(_core.nothing)

    @abstractmethod
    def _guard(self, need: _core.Need) -> OptionalGuard: ...
