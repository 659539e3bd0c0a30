import { expect, test } from "./support/fixtures.js";
import { DOMAIN } from "./support/lanyard.js";
import { freePort } from "./support/processes.js";
import { PROXIES, send, sendHttp2 } from "./support/proxies.js";
import {
  button,
  cookie,
  field,
  openAccount,
  registerClient,
  signIn,
  submit,
} from "./support/steps.js";

const HOST = `wiki.${DOMAIN}`;
const CROWD = Array.from({ length: 300 }, (_, n) => ({
  name: `a_rather_long_role_name_${n}`,
  filter: { email: "@" },
}));

async function echo(request, response) {
  const size = Buffer.concat(await request.toArray()).length;
  response.writeHead(200, { "content-type": "text/plain", "set-cookie": "own=1" });
  response.end(
    JSON.stringify({ method: request.method, url: request.url, size, ...request.headers }),
  );
}

async function addRule(page, path, access, roles = "") {
  await field(page, "Path").fill(path);
  await field(page, "Open to").selectOption(access);
  await field(page, "Roles").fill(roles);
  await submit(button(page, "Save rule"));
}

for (const [name, start] of Object.entries(PROXIES)) {
  test(`the ${name} snippet protects a site`, async ({
    page,
    anotherBrowser,
    lanyard,
    startSite,
    folder,
  }) => {
    const owner = await anotherBrowser();
    await openAccount(
      owner,
      lanyard,
      await lanyard.addUser("ada@club.example", { roles: ["member"] }),
    );
    const { client_id } = await registerClient(owner, { subdomain: "wiki", roles: CROWD });
    await owner.goto(`${lanyard.url}/client/${client_id}/protect`);
    await addRule(owner, "/open", "public");
    await addRule(owner, "/admin", "roles", "member");
    await addRule(owner, "/last", "roles", CROWD.at(-1).name);
    const [port, site] = [await freePort(), new URL(await startSite("wiki", echo))];
    const snippet = (await owner.locator(`pre[aria-label="${name}"]`).textContent())
      .replace("127.0.0.1:3000", `127.0.0.1:${site.port}`)
      .replace(lanyard.url, lanyard.directUrl);
    const proxy = await start(snippet, { folder, port, host: HOST });
    const ask = (target, headers, options) =>
      send(port, target, { headers: { host: `${HOST}:${port}`, ...headers }, ...options });
    try {
      const mira = await lanyard.addUser("mira@club.example", { firstname: "मीरा" });
      await page.goto(`http://${HOST}:${port}/last?x=1&y=2`);
      await signIn(page, mira, { remember: true });
      const seen = JSON.parse(await page.locator("body").innerText());
      expect(seen).toMatchObject({
        url: "/last?x=1&y=2",
        "remote-id": mira.id,
        "remote-email": mira.email,
      });
      expect(decodeURIComponent(seen["remote-name"])).toBe("मीरा Sen");
      expect(seen["remote-groups"].split(",")).toHaveLength(301);
      const token = (await cookie(page, "token")).value;
      expect(token.length).toBeGreaterThan(3900);

      await test.step("a visitor's own identity headers never arrive", async () => {
        const forged = { "Remote-User": "evil", "Remote-Groups": "evil", Remote_Email: "evil" };
        for (const headers of [forged, { ...forged, cookie: `token=${token}` }]) {
          const reply = await ask("/open", headers);
          expect(reply.status).toBe(200);
          expect(reply.text).not.toMatch(/evil|\{http\./);
          expect(reply.headers["set-cookie"]).toEqual(["own=1"]);
        }
      });

      await test.step("no spelling and no header gets past a rule", async () => {
        const [asMira, open] = [{ cookie: `token=${token}` }, `http://${HOST}/open`];
        for (const target of [
          "/admin",
          "/open/../admin",
          "/open/%2e%2e/admin",
          "//ADMIN;x",
          "/admin/../open",
        ]) {
          expect((await ask(target, asMira)).status, target).toBe(403);
        }
        if (name === "Caddy")
          expect(await sendHttp2(port, `${HOST}:${port}/open?`, "/admin")).toBe(401);
        const lies = {
          "x-original-url": open,
          "x-forwarded-uri": "/open",
          "x-forwarded-host": HOST,
        };
        expect((await ask("/admin", lies)).status).toBe(401);
        expect((await ask("/", { accept: "text/html", "sec-fetch-mode": "cors" })).status).toBe(
          401,
        );
      });

      await test.step("a body arrives whole", async () => {
        const post = { method: "POST", body: "x".repeat(200_000) };
        const reply = await ask("/save", { cookie: `token=${token}` }, post);
        expect(JSON.parse(reply.text)).toMatchObject({ method: "POST", size: 200_000 });
      });

      await test.step("the token is renewed, until the logout", async () => {
        await page.context().clearCookies({ name: "token" });
        await page.context().clearCookies({ name: "own" });
        expect((await page.reload()).status()).toBe(200);
        expect((await cookie(page, "token")).value).not.toBe(token);
        expect((await cookie(page, "own")).value).toBe("1");
        await page.goto(`${lanyard.url}/logout`);
        await submit(button(page, "Sign out"));
        expect((await ask("/", { cookie: `token=${token}` })).status).toBe(401);
      });
    } finally {
      await proxy.stop();
    }
  });
}
