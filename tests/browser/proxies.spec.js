// A member's way through each proxy, from signing in to signing out.

import { HOST, expect, test } from "./support/guarded-site.js";
import { PROXIES } from "./support/proxies.js";
import { sendHttp2 } from "./support/requests.js";
import { button, cookie, heading, signIn, submit } from "./support/steps.js";

const CROWD = Array.from({ length: 300 }, (_, n) => ({
  name: `a_rather_long_role_name_${n}`,
  filter: { email: "@" },
}));
const RULES = [
  ["/open", "public"],
  ["/admin", "roles", "member"],
  ["/last", "roles", CROWD.at(-1).name],
];

for (const proxy of PROXIES) {
  test(`the snippet protects a site behind ${proxy.name}`, async ({ page, deploy }) => {
    const { lanyard, port, ask } = await deploy(proxy, { roles: CROWD, rules: RULES, http2: true });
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

    await test.step("a valid token is not set again", async () => {
      for (const headers of [{}, { cookie: `token=${token}` }]) {
        const reply = await ask("/open", headers);
        expect(reply.status).toBe(200);
        expect(reply.text, "a placeholder that Caddy left as it is").not.toMatch(/\{(http|rp)\./);
        expect(reply.headers["set-cookie"]).toEqual(["own=1"]);
      }
    });

    await test.step("no spelling gets past a rule", async () => {
      const asMira = { cookie: `token=${token}` };
      for (const target of [
        "/admin",
        "/open/../admin",
        "/open/%2e%2e/admin",
        "//ADMIN;x",
        "/admin/../open",
      ]) {
        const { status, text } = await ask(target, asMira);
        // Traefik tidies a path first, so the site is asked for what was checked.
        const isTidied = proxy.snippet === "Traefik" && target === "/admin/../open";
        if (isTidied) expect(JSON.parse(text).url).toBe("/open");
        else expect(status, target).toBe(403);
      }
      if (proxy.snippet === "Caddy") {
        expect(await sendHttp2(port, `${HOST}:${port}`, "/open")).toBe(200);
        expect([401, "reset"]).toContain(await sendHttp2(port, `${HOST}:${port}/open?`, "/admin"));
      }
      expect((await ask("/", { accept: "text/html", "sec-fetch-mode": "cors" })).status).toBe(401);
    });

    await test.step("a refused page leads to asking, and then lets her in", async () => {
      const wanted = `http://${HOST}:${port}/admin/list?x=1&role=admin`;
      await page.goto(wanted);
      await expect(heading(page)).toHaveText(`You need access to ${HOST}`);
      await submit(button(page, "Ask for access"));
      const { items } = JSON.parse(await lanyard.run("request", "list"));
      expect(items).toMatchObject([{ role: "member", user_id: mira.id }]);
      await lanyard.run("request", "approve", items[0].id);
      // The server hears of a command within two seconds.
      await expect
        .poll(async () => (await ask("/admin", { cookie: `token=${token}` })).status)
        .toBe(200);
      await page.getByRole("link", { name: "Check again" }).click();
      await expect(page).toHaveURL(wanted);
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
  });
}
