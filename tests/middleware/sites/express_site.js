import express from "express";
import { lanyard } from "lanyard-express";

const [app, sso] = [express(), lanyard()];

/** @type {express.RequestHandler} */
const show = (req, res) => void res.json({ user: req.user ?? null });

app.get("/open", sso.optional(), show);
app.get("/vault", sso.secondStep(), show);
app.get("/me", sso.signedIn(), show);
app.get("/staff", sso.require("editor", "final_year"), show);
app.get("/ask", sso.requireOrAsk("editor", "final_year"), show);
app.get("/ask-nobody", sso.requireOrAsk(), show);
const CACHEABLE = { "Cache-Control": "public, max-age=600", Vary: "Accept-Language" };
app.get("/cacheable", sso.signedIn(), (req, res) => {
  // Each of these replaces headers that were set before.
  const ways = {
    set: () => res.set(CACHEABLE),
    object: () => res.writeHead(200, CACHEABLE),
    list: () => res.writeHead(200, "Fine", Object.entries(CACHEABLE).flat()),
  };
  ways[/** @type {keyof typeof ways} */ (req.query.way ?? "set")]().end();
});
app.get("/may", sso.optional(), (req, res, next) => {
  const check = /** @type {any} */ ({ ...req.query, user: req.user });
  sso.may(check).then((allowed) => res.json(allowed), next);
});
app.use("/logout", sso.logout());

const nested = express.Router().use(sso.optional());
nested.get("/staff", sso.require("editor", "final_year"), show);
nested.get("/nobody", sso.require(), show);
nested.post("/logout", sso.logout());
app.use("/nested", nested);

app.listen(Number(process.env.PORT), "127.0.0.1");
