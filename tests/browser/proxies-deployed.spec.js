// What a deployment puts around a snippet: other routes, WebSockets, a cache, and forged headers.
// The checks are soft, so that one run names all that is wrong with a snippet.

import { HOST, expect, test } from "./support/guarded-site.js";
import { freePort } from "./support/processes.js";
import { PROXIES, startCache } from "./support/proxies.js";
import { send } from "./support/requests.js";
import { cookie, openAccount } from "./support/steps.js";

const RULES = [
  ["/open", "public"],
  ["/admin", "roles", "member"],
  ["/admin.php", "roles", "member"],
];
const WEBSOCKET = {
  connection: "keep-alive, Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": "dGhlIHNhbXBsZSBub25jZQ==",
};

const seenBySite = ({ status, text }) => ([101, 200].includes(status) ? JSON.parse(text) : status);

async function otherRoutesAreGuarded({ ask, signedIn }) {
  // nginx's server block rewrites names such as /_notes to a script.
  for (const target of ["/index.php", "/admin.php", "/files/minutes.txt", "/_notes"]) {
    expect.soft((await ask(target)).status, target).toBe(401);
    const page = await ask(target, { accept: "text/html" });
    expect.soft(String(page.headers.location), target).toContain("/login?serviceURL=");
  }
  expect.soft((await ask("/admin.php", signedIn)).status).toBe(403);
  for (const target of ["/index.php", "/files/minutes.txt"]) {
    expect.soft(seenBySite(await ask(target, signedIn))).toMatchObject({ "x-beside": "true" });
  }
}

async function noHeaderNamesAnotherRequest({ ask }) {
  const original = { "x-original-url": `http://${HOST}/open`, "x-original-host": HOST };
  const forwarded = { "x-forwarded-uri": "/open", "x-forwarded-host": HOST };
  for (const lies of [original, forwarded, { ...original, ...forwarded }]) {
    expect.soft((await ask("/admin", lies)).status, JSON.stringify(lies)).toBe(401);
  }
}

async function noHeaderNamesAnotherUser({ ask, signedIn }) {
  const forgeries = [
    { "Remote-User": "evil" },
    { "Remote-Groups": ["", "evil"] },
    { Remote_Email: "evil" },
    { "Remote.Id": "evil" },
  ];
  for (const [target, cookies] of [
    ["/open", {}],
    ["/open/index.php", {}],
    ["/index.php", signedIn],
  ]) {
    for (const forged of forgeries) {
      const { status, text } = await ask(target, { ...cookies, ...forged });
      // nginx refuses the request, and the others remove the header.
      expect.soft([200, 403]).toContain(status);
      expect.soft(text, `${target} with ${JSON.stringify(forged)}`).not.toContain("evil");
    }
  }
}

async function theSiteLearnsWhereTheRequestCameFrom({ ask, port, signedIn }) {
  const lies = {
    "x-forwarded-for": "192.0.2.1",
    "x-forwarded-proto": "https",
    "x-forwarded-host": "evil.example",
  };
  expect.soft(seenBySite(await ask("/", { ...signedIn, ...lies }))).toMatchObject({
    "x-forwarded-for": "127.0.0.1",
    "x-forwarded-proto": "http",
    "x-forwarded-host": `${HOST}:${port}`,
  });
}

async function webSocketsPass({ ask, mira, signedIn, remembered }) {
  expect.soft((await ask("/live", WEBSOCKET)).status).toBe(401);
  expect.soft((await ask("/admin", { ...WEBSOCKET, ...signedIn })).status).toBe(403);
  for (const cookies of [signedIn, remembered]) {
    const reply = await ask("/live", { ...WEBSOCKET, ...cookies });
    expect.soft(reply.status).toBe(101);
    expect.soft(seenBySite(reply)).toMatchObject({ "remote-id": mira.id });
  }
}

async function noTunnelOpens({ ask, proxy }) {
  const h2c = { connection: "Upgrade, HTTP2-Settings", upgrade: "h2c", "http2-settings": "" };
  // Traefik's snippet turns the request away, and the others remove the header.
  const expected = proxy.snippet === "Traefik" ? 418 : 200;
  for (const target of ["/open", "/open/index.php"]) {
    expect.soft((await ask(target, h2c)).status, target).toBe(expected);
  }
}

async function aCacheKeepsUsersApart({ folder, port, signedIn, remembered }) {
  const cachePort = await freePort();
  const cache = await startCache({ folder, port: cachePort, upstreamPort: port });
  const ask = (target, headers) =>
    send(cachePort, target, { headers: { host: `${HOST}:${port}`, ...headers } });
  try {
    for (const target of ["/cacheable", "/files/cacheable"]) {
      const reply = await ask(target, signedIn);
      expect.soft(reply.status, target).toBe(200);
      expect.soft(String(reply.headers.vary), target).toContain("Cookie");
      expect.soft((await ask(target)).status, `a visitor at ${target}`).toBe(401);
    }
    for (const target of ["/cacheable/renewal", "/files/cacheable/renewal"]) {
      for (let time = 0; time < 2; time++) {
        const { headers } = await ask(target, remembered);
        expect.soft(headers["set-cookie"], target).toEqual([expect.stringMatching(/^token=ey/)]);
        expect.soft(headers["cache-control"], target).toContain("private, no-store");
        expect.soft(headers["x-cache"], target).toBe("MISS");
      }
      const visitor = await ask(target);
      expect
        .soft([visitor.status, visitor.headers["set-cookie"]], target)
        .toEqual([401, undefined]);
    }
  } finally {
    await cache.stop();
  }
}

async function theSiteStillDecidesOnCaching({ ask, proxy, signedIn }) {
  const { headers } = await ask("/cacheable", signedIn);
  // Traefik cannot tell a renewal from other replies.
  const expected = proxy.snippet === "Traefik" ? "private, no-store" : "public, max-age=600";
  expect.soft(headers["cache-control"]).toBe(expected);
}

const CHECKS = [
  otherRoutesAreGuarded,
  noHeaderNamesAnotherRequest,
  noHeaderNamesAnotherUser,
  theSiteLearnsWhereTheRequestCameFrom,
  webSocketsPass,
  noTunnelOpens,
  aCacheKeepsUsersApart,
  theSiteStillDecidesOnCaching,
];

for (const proxy of PROXIES) {
  test(`the snippet holds in a deployment of ${proxy.name}`, async ({ page, deploy, folder }) => {
    const { lanyard, port, ask } = await deploy(proxy, { rules: RULES });
    const mira = await lanyard.addUser("mira@club.example");
    await openAccount(page, lanyard, mira, { remember: true });
    const only = async (name) => ({ cookie: `${name}=${(await cookie(page, name)).value}` });
    const [signedIn, remembered] = [await only("token"), await only("rememberme")];
    const world = { proxy, folder, port, ask, mira, signedIn, remembered };
    for (const check of CHECKS) await test.step(check.name, () => check(world));
  });
}
