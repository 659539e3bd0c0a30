"""Async views under ASGI, or sync views under WSGI, as the argument says."""

import sys

from django.conf import settings
from django.core.asgi import get_asgi_application
from django.core.wsgi import get_wsgi_application
from django.http import HttpRequest, JsonResponse
from django.urls import path
from lanyard_sso.django import Lanyard
from serving import CACHEABLE, serve_asgi, serve_wsgi, shown

settings.configure(
    ROOT_URLCONF=__name__,
    ALLOWED_HOSTS=["*"],
    SECRET_KEY="for tests",
    MIDDLEWARE=["django.middleware.csrf.CsrfViewMiddleware"],
)
sso = Lanyard()


def show_sync(request: HttpRequest) -> JsonResponse:
    return JsonResponse(shown(sso.user(request)))


async def show_async(request: HttpRequest) -> JsonResponse:
    return show_sync(request)


def cacheable(request: HttpRequest) -> JsonResponse:
    return JsonResponse({}, headers=CACHEABLE)


is_asgi = sys.argv[1] == "asgi"
show = show_async if is_asgi else show_sync
staff = sso.require("editor", "final_year")(show)
urlpatterns = [
    path("open", sso.optional()(show)),
    path("vault", sso.second_step()(show)),
    path("me", sso.signed_in()(show)),
    path("cacheable", sso.signed_in()(cacheable)),
    path("staff", staff),
    path("ask", sso.require_or_ask("editor", "final_year")(show)),
    path("ask-nobody", sso.require_or_ask()(show)),
    path("logout", sso.logout()),
    path("nested/staff", sso.optional()(staff)),
    path("nested/nobody", sso.optional()(sso.require()(show))),
    path("nested/logout", sso.optional()(sso.logout())),
]

if is_asgi:
    serve_asgi(get_asgi_application())
else:
    serve_wsgi(get_wsgi_application())
