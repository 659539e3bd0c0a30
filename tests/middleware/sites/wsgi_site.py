import json
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIEnvironment

from lanyard_sso.wsgi import Lanyard
from serving import CACHEABLE, serve_wsgi, shown

sso = Lanyard()


def show(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
    start("200 OK", [("Content-Type", "application/json")])
    return [json.dumps(shown(sso.user(environ))).encode()]


def cacheable(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
    start("200 OK", [("Content-Type", "text/plain"), *CACHEABLE.items()])
    return []


staff = sso.require("editor", "final_year")(show)
routes = {
    "/open": sso.optional()(show),
    "/vault": sso.second_step()(show),
    "/me": sso.signed_in()(show),
    "/cacheable": sso.signed_in()(cacheable),
    "/staff": staff,
    "/ask": sso.require_or_ask("editor", "final_year")(show),
    "/ask-nobody": sso.require_or_ask()(show),
    "/logout": sso.logout(),
    "/nested/staff": sso.optional()(staff),
    "/nested/nobody": sso.optional()(sso.require()(show)),
    "/nested/logout": sso.optional()(sso.logout()),
}


def app(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
    # As under a server that gives only the standard variables.
    del environ["RAW_URI"], environ["REQUEST_URI"]
    return routes[environ["PATH_INFO"]](environ, start)


serve_wsgi(app)
