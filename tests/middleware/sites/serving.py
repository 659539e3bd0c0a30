"""Runs a sample site on the port in PORT."""

import os
from dataclasses import asdict
from typing import Any

from lanyard_sso import User

CACHEABLE = {"Cache-Control": "public, max-age=600", "Vary": "Accept-Language"}
"""The headers of `/cacheable`, which invites caches as a file server would."""


def shown(user: User | None) -> dict[str, Any]:
    return {"user": asdict(user) if user else None}


def serve_asgi(app: Any) -> None:
    import uvicorn

    uvicorn.run(app, host="127.0.0.1", port=int(os.environ["PORT"]), log_level="warning")


def serve_wsgi(app: Any) -> None:
    from werkzeug.serving import make_server

    server = make_server("127.0.0.1", int(os.environ["PORT"]), app, threaded=True)
    print("listening", flush=True)
    server.serve_forever()
