from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI
from fastapi.responses import JSONResponse
from lanyard_sso import Check, CheckError, Permissions, User
from lanyard_sso.fastapi import Lanyard
from serving import CACHEABLE, serve_asgi, shown

app, sso = FastAPI(), Lanyard()
sso.install(app)
nested = APIRouter(prefix="/nested", dependencies=[Depends(sso.optional())])


@app.get("/open")
def anyone(user: Annotated[User | None, Depends(sso.optional())]) -> dict[str, Any]:
    return shown(user)


# FastAPI drops a dependency's cookies when a handler makes its own response.
@app.get("/me")
async def me(user: Annotated[User, Depends(sso.signed_in())]) -> JSONResponse:
    return JSONResponse(shown(user))


@app.get("/cacheable", dependencies=[Depends(sso.signed_in())])
async def cacheable() -> JSONResponse:
    return JSONResponse({}, headers=CACHEABLE)


@app.get("/staff")
@nested.get("/staff")
async def staff(user: Annotated[User, Depends(sso.require("editor", "final_year"))]) -> Any:
    return shown(user)


@app.get("/may")
async def may(
    user: Annotated[User | None, Depends(sso.optional())], action: Any, path: str, state: Any
) -> Any:
    try:
        return await Permissions().may_async(Check(user, action, path, state))
    except CheckError:
        return JSONResponse(None, 503)


nested.get("/nobody", dependencies=[Depends(sso.require())])(anyone)
app.get("/vault", dependencies=[Depends(sso.second_step())])(anyone)
app.get("/ask", dependencies=[Depends(sso.require_or_ask("editor", "final_year"))])(anyone)
app.get("/ask-nobody", dependencies=[Depends(sso.require_or_ask())])(anyone)
nested.post("/logout")(sso.logout())
app.post("/logout")(sso.logout())
app.include_router(nested)
serve_asgi(app)
