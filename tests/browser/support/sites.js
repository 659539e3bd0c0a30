// Sample sites, which know nothing of Lanyard but their .env.

import { once } from "node:events";
import http from "node:http";
import dotenv from "dotenv";
import jwt from "jsonwebtoken";
import { DOMAIN } from "./lanyard.js";

const escape = (text) => text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);

export function sendPage(response, status, title, body = "") {
  response.writeHead(status, {
    "content-type": "text/html; charset=utf-8",
    "cache-control": "no-store",
  });
  response.end(`<!doctype html><title>${escape(title)}</title><h1>${escape(title)}</h1>${body}`);
}

/** Serves `handler` on loopback, at a port that the system picks. */
export async function listen(handler) {
  const server = http.createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    port: server.address().port,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/** Serves `handler` at a subdomain of the cookie domain. */
export async function serveSite(subdomain, handler) {
  const { port, stop } = await listen(handler);
  return { url: `http://${subdomain}.${DOMAIN}:${port}`, stop };
}

/** A handler that greets signed-in users who hold `role`, and sends strangers to sign in. */
export function guardedBy(envFile, role = "regular_user") {
  const env = dotenv.parse(envFile);
  return (request, response) => {
    const here = encodeURIComponent(`http://${request.headers.host}${request.url}`);
    const token = request.headers.cookie?.match(/(?:^|; )token=([^;]*)/)?.[1];
    let user;
    try {
      ({ user } = jwt.verify(token, env.LANYARD_PUBLIC_KEY));
    } catch {
      response.writeHead(302, { location: `${env.LANYARD_LOGIN_URL}?serviceURL=${here}` }).end();
      return;
    }
    const signOut = `<a href="${env.LANYARD_LOGOUT_URL}?serviceURL=${here}">Sign out</a>`;
    if (user.roles.includes(role)) sendPage(response, 200, `Hello, ${user.firstname}`, signOut);
    else sendPage(response, 403, `You need the role ${role}`, signOut);
  };
}
