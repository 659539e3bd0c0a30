"""A request and an answer, in terms that ASGI and WSGI share."""

import re
from collections.abc import Iterable, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any, Self
from urllib.parse import quote, unquote

from ._caching import restricted
from ._session import Cookies, Outcome


@dataclass
class Answer:
    status: int
    headers: dict[str, str] = field(default_factory=dict)
    body: bytes = b""
    set_cookies: list[str] = field(default_factory=list)

    def header_list(self) -> list[tuple[str, str]]:
        cookies = [("Set-Cookie", cookie) for cookie in self.set_cookies]
        length = ("Content-Length", str(len(self.body)))
        return restricted([*self.headers.items(), length, *cookies])


@dataclass
class Visit:
    method: str
    scheme: str
    target: str
    headers: Mapping[str, str]
    outcome: Outcome | None = None
    """Kept, so that nested guards ask once."""
    has_passed_cookies: bool = False

    @classmethod
    def of_scope(cls, scope: MutableMapping[str, Any]) -> Self:
        headers: dict[str, str] = {}
        for raw_name, raw_value in scope["headers"]:
            name, value = raw_name.decode("latin-1").lower(), raw_value.decode("latin-1")
            # HTTP/2 sends each cookie as a header of its own.
            separator = "; " if name == "cookie" else ", "
            headers[name] = headers[name] + separator + value if name in headers else value
        path = (scope.get("raw_path") or b"").decode("latin-1") or quote(scope["path"])
        query = scope.get("query_string", b"").decode("latin-1")
        target = f"{path}?{query}" if query else path
        # Inside a mounted app, Starlette's `root_path` holds the mount's path as well.
        target = _under(quote(scope.get("app_root_path", scope.get("root_path", ""))), target)
        return cls(scope.get("method", "GET"), scope.get("scheme", "http"), target, headers)

    @classmethod
    def of_environ(cls, environ: MutableMapping[str, Any]) -> Self:
        headers = {
            name.removeprefix("HTTP_").replace("_", "-").lower(): value
            for name, value in environ.items()
            if name.startswith("HTTP_")
        }
        # The standard variables are decoded, and so cannot tell "%2F" from "/".
        target = environ.get("RAW_URI") or environ.get("REQUEST_URI") or ""
        script_name, path_info = environ.get("SCRIPT_NAME", ""), environ.get("PATH_INFO", "")
        raw_path = target.partition("?")[0]
        if not target.startswith("/"):
            target = _quote_path(script_name + path_info)
            target += f"?{query}" if (query := environ.get("QUERY_STRING")) else ""
        # Django decodes PATH_INFO again, as UTF-8.
        elif path_info in (unquote(raw_path, "latin-1"), unquote(raw_path, "utf-8")):
            # A proxy took the prefix off, and ProxyFix or a setting put it into SCRIPT_NAME.
            target = _quote_path(script_name.rstrip("/")) + target
        return cls(environ["REQUEST_METHOD"], environ["wsgi.url_scheme"], target, headers)

    def cookies(self) -> Cookies:
        return Cookies(self.headers.get("cookie", ""))

    def is_page(self) -> bool:
        """Only a page can follow a redirect to the sign-in form."""
        mode = self.headers.get("sec-fetch-mode")
        # A service worker that passes a navigation on makes it "same-origin".
        if mode in (None, "same-origin"):
            return "text/html" in self.headers.get("accept", "")
        return mode == "navigate"

    def address(self) -> str:
        """A proxy's headers are believed, since Lanyard checks where it sends people."""
        host = self._forwarded("host") or self.headers.get("host", "localhost")
        prefix = self.headers.get("x-forwarded-prefix", "").split(",")[0].strip()
        return f"{self._forwarded('proto') or self.scheme}://{host}{_under(prefix, self.target)}"

    def _forwarded(self, name: str) -> str:
        pattern = rf'(?i)(?:^|[;,])\s*{name}="?([^";,\s]+)'
        if found := re.search(pattern, self.headers.get("forwarded", "")):
            return found[1]
        return self.headers.get(f"x-forwarded-{name}", "").split(",")[0].strip()

    def take_cookies(self, already_set: Iterable[str]) -> tuple[str, ...]:
        """Lanyard's Set-Cookie values, for the first guard that sees the response."""
        has_passed, self.has_passed_cookies = self.has_passed_cookies, True
        # A logout behind a guard has deleted the token, and must have the last word.
        if has_passed or any(cookie.startswith("token=") for cookie in already_set):
            return ()
        return self.outcome.set_cookies if self.outcome else ()

    def reply_headers(self, own: list[tuple[str, str]]) -> list[tuple[str, str]]:
        """The site's own headers, with Lanyard's cookies and the limits for caches."""
        already_set = (value for name, value in own if name.lower() == "set-cookie")
        cookies = [("Set-Cookie", cookie) for cookie in self.take_cookies(already_set)]
        return restricted(own + cookies)


def _quote_path(path: str) -> str:
    return quote(path, safe="/:@!$&'()*+,;=", encoding="latin-1", errors="replace")


def _under(prefix: str, target: str) -> str:
    """Puts back a prefix that a proxy took off. Some proxies name a prefix and leave it on."""
    prefix = prefix.rstrip("/")
    is_path = re.fullmatch(r"/[\w/.~%-]*", prefix, re.ASCII)
    is_left_on = f"{target.partition('?')[0]}/".startswith(f"{prefix}/")
    return prefix + target if is_path and not is_left_on else target
