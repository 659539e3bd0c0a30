from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class User:
    """The signed-in user."""

    id: str
    """Never changes, so key your records on it."""
    firstname: str
    """The user's own word, as are the next two."""
    lastname: str
    """May be empty."""
    username: str
    """Unique, but the user can change it."""
    email: str
    """The primary address, which the user has proved."""
    roles: tuple[str, ...]
    """Universal roles and those of every site."""
    roles_truncated: bool = False
    """Whether `roles` is incomplete, which it is only while Lanyard cannot be reached."""
    amr: tuple[str, ...] = ()
    """How they signed in. It holds `mfa` after a passkey or a second step."""

    def has_role(self, name: str) -> bool:
        """Letter case counts."""
        return name in self.roles


def read_user(holder: dict[str, Any]) -> User | None:
    """From a token's claims, or a refresh's reply."""
    claim, amr = holder.get("user"), holder.get("amr")
    if not isinstance(claim, dict) or not isinstance(roles := claim.get("roles"), list):
        return None
    names = ("id", "firstname", "lastname", "username", "email")
    texts: dict[str, Any] = {name: claim.get(name) for name in names}
    if not all(isinstance(text, str) for text in [*texts.values(), *roles]):
        return None
    return User(
        **texts,
        roles=tuple(roles),
        roles_truncated=bool(claim.get("roles_truncated")),
        amr=tuple(amr) if isinstance(amr, list) else (),
    )
