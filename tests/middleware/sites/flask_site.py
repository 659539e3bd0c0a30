from typing import Any

from flask import Blueprint, Flask, Response, request
from lanyard_sso.flask import Lanyard
from serving import CACHEABLE, serve_wsgi, shown

app, sso = Flask(__name__), Lanyard()
nested = Blueprint("nested", __name__, url_prefix="/nested")
nested.before_request(sso.optional()(lambda: None))


@app.get("/open")
@sso.optional()
def anyone() -> dict[str, Any]:
    return shown(sso.user())


@app.get("/me")
@sso.signed_in()
def me() -> dict[str, Any]:
    return shown(sso.user())


@app.get("/staff")
@nested.get("/staff")
@sso.require("editor", "final_year")
async def staff() -> dict[str, Any]:
    return shown(sso.user())


@app.post("/echo")
@sso.signed_in()
def echo() -> Response:
    return Response(request.get_data(), mimetype="text/plain")


# This runs after the guard has seen the reply.
@app.after_request
def invite_caches(response: Response) -> Response:
    if request.path == "/cacheable":
        response.headers.update(CACHEABLE)
    return response


app.get("/cacheable", endpoint="cacheable")(me)
nested.get("/nobody")(sso.require()(anyone))
app.get("/vault", endpoint="vault")(sso.second_step()(me))
app.get("/ask", endpoint="ask")(sso.require_or_ask("editor", "final_year")(anyone))
app.get("/ask-nobody", endpoint="ask_nobody")(sso.require_or_ask()(anyone))
nested.post("/logout")(sso.logout())
app.post("/logout")(sso.logout())
app.register_blueprint(nested)
serve_wsgi(app)
