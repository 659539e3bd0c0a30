// A site behind a proxy, guarded by the snippet that its page prints.

import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { test as base, expect } from "./fixtures.js";
import { DOMAIN } from "./lanyard.js";
import { freePort } from "./processes.js";
import { send } from "./requests.js";
import { button, field, openAccount, registerClient, submit } from "./steps.js";

export { expect };

export const HOST = `wiki.${DOMAIN}`;

/** Answers with what it was sent, and agrees to any upgrade. `/cacheable` invites caches. */
async function startEcho() {
  const describe = ({ method, url, headers }, size) =>
    JSON.stringify({ method, url, size, ...headers });
  const server = http.createServer({ maxHeaderSize: 100_000 }, async (request, response) => {
    const size = Buffer.concat(await request.toArray()).length;
    const headers = request.url.includes("/cacheable")
      ? { "cache-control": "public, max-age=600", vary: "Accept-Language" }
      : { "set-cookie": "own=1" };
    response.writeHead(200, { "content-type": "text/plain", ...headers });
    response.end(describe(request, size));
  });
  server.on("upgrade", (request, socket) => {
    const headers = `Connection: Upgrade\r\nUpgrade: ${request.headers.upgrade}`;
    socket.on("error", () => socket.destroy());
    socket.end(`HTTP/1.1 101 Switching Protocols\r\n${headers}\r\n\r\n${describe(request, 0)}`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    address: `127.0.0.1:${server.address().port}`,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}

async function forwardPort(from, to) {
  const sockets = [];
  const server = net.createServer((outer) => {
    const inner = net.connect(to, "127.0.0.1");
    for (const socket of [outer, inner]) sockets.push(socket.on("error", () => outer.destroy()));
    outer.pipe(inner).pipe(outer);
  });
  await once(server.listen(from, "127.0.0.1"), "listening");
  return {
    async stop() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

async function addRule(page, [path, access, roles = ""]) {
  await field(page, "Path").fill(path);
  await field(page, "Open to").selectOption(access);
  await field(page, "Roles").fill(roles);
  await submit(button(page, "Save rule"));
}

export const test = base.extend({
  /**
   * `deploy(proxy, { roles, rules, http2, toml })` returns `lanyard`, the proxy's `port`, and `ask`
   * for requests to the site. A rule is [path, access, roles]. `http2` makes Caddy speak it without TLS.
   */
  deploy: async ({ startLanyard, anotherBrowser, folder }, use) => {
    const started = [];
    await use(async (proxy, { roles = [], rules, http2 = false, toml }) => {
      const port = await freePort();
      const publicUrl = `http://auth.${DOMAIN}:${port}`;
      const lanyard = await startLanyard({ toml, env: { LANYARD_PUBLIC_URL: publicUrl } });
      const innerPort = Number(new URL(lanyard.directUrl).port);
      lanyard.url = publicUrl;

      // The proxy cannot start before the snippet is known, so its port is forwarded until then.
      const forwarder = await forwardPort(port, innerPort);
      started.push(forwarder);
      const owner = await anotherBrowser();
      const ada = await lanyard.addUser("ada@club.example", { roles: ["member"] });
      await openAccount(owner, lanyard, ada);
      const { client_id } = await registerClient(owner, { subdomain: "wiki", roles });
      await owner.goto(`${lanyard.url}/client/${client_id}/protect`);
      for (const rule of rules) await addRule(owner, rule);
      const printed = await owner.locator(`pre[aria-label="${proxy.snippet}"]`).textContent();
      await forwarder.stop();

      const echo = await startEcho();
      started.push(echo);
      const snippet = printed.replace("127.0.0.1:3000", echo.address);
      const where = { folder, port, host: HOST, site: echo.address, lanyard, http2 };
      started.push(await proxy.start(snippet, where));
      // Traefik listens before it has read its routes.
      const probe = () => send(port, "/readyz", {}).then(({ status }) => status, String);
      await expect.poll(probe).toBe(200);

      const ask = (target, headers, options) =>
        send(port, target, { headers: { host: `${HOST}:${port}`, ...headers }, ...options });
      return { lanyard, port, ask };
    });
    for (const server of started) await server.stop();
  },
});
