// A site behind each of the three middlewares. `/me` names the user, and `/echo` returns a POST.

import path from "node:path";
import express from "express";
import { lanyard as middleware } from "../../../middleware/node/src/index.js";
import { DOMAIN } from "./lanyard.js";
import { PYTHON, ROOT, freePort, serve } from "./processes.js";
import { serveSite } from "./sites.js";

const SAMPLES = path.join(ROOT, "tests/middleware/sites");

function settings(lanyard) {
  return {
    LANYARD_URL: lanyard.url,
    LANYARD_JWKS_URL: `${lanyard.directUrl}/.well-known/jwks.json`,
    LANYARD_REFRESH_URL: `${lanyard.directUrl}/refresh-token`,
  };
}

/** `scripts` are served to anyone, by path. */
function startExpress(lanyard, scripts = {}) {
  const site = express();
  for (const [path, text] of Object.entries(scripts)) {
    site.get(path, (_, res) => res.type("js").send(text));
  }
  site.use(middleware({ env: settings(lanyard) }).signedIn());
  site.get("/me", (req, res) => res.json({ user: req.user }));
  site.post("/echo", express.text({ type: "*/*" }), (req, res) => res.type("text").send(req.body));
  return serveSite("express", site);
}

async function startProcess(name, command, args, env) {
  const port = await freePort();
  const { stop } = await serve(command, args, { env: { ...env, PORT: port }, ready: /listening/ });
  return { url: `http://${name}.${DOMAIN}:${port}`, stop };
}

function startFlask(lanyard) {
  const env = { ...settings(lanyard), PYTHONPATH: path.join(ROOT, "middleware/python") };
  return startProcess("flask", PYTHON, [path.join(SAMPLES, "flask_site.py")], env);
}

function startActix(lanyard) {
  const binary = process.env.LANYARD_ACTIX_SITE;
  if (!binary) throw new Error("LANYARD_ACTIX_SITE is not set. Use scripts/test browser.");
  return startProcess("actix", path.resolve(ROOT, binary), [], settings(lanyard));
}

/** Each takes a running Lanyard, and returns the site's `url` and `stop`. */
export const MIDDLEWARE_SITES = { Express: startExpress, Flask: startFlask, actix: startActix };
