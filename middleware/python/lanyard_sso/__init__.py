"""Middleware for a site behind Lanyard single sign-on.

Import `Lanyard` from the module for your framework: `fastapi`, `flask`, `django`, `asgi` or `wsgi`.
"""

from ._config import ConfigError
from ._permissions import Check, CheckError, Permissions
from ._user import User

__all__ = ["Check", "CheckError", "ConfigError", "Permissions", "User"]
