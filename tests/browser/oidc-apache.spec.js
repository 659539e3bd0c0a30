// Apache's mod_auth_openidc as a client, on a host that never sees the shared cookie.

import { startApache } from "./support/apache.js";
import { test as base, expect, registerApp, signInAndAllow } from "./support/oidc.js";
import { freePort } from "./support/processes.js";
import { button, cookie, heading, submit } from "./support/steps.js";

const HOST = "archive.other.localhost";

const test = base.extend({
  toml: `outbound.allow_private = ["127.0.0.1/32"]`,

  archive: async ({ lanyard }, use, testInfo) => {
    const url = `http://${HOST}:${await freePort()}`;
    const { user, client_id, client_secret } = await registerApp(lanyard, {
      subdomain: HOST,
      roles: [{ name: "archivist", filter: { email: "^mira@" } }],
      redirect_uris: [`${url}/callback`],
      post_logout_redirect_uris: [`${url}/bye`],
      backchannel_logout_uri: `${url}/callback?logout=backchannel`,
    });
    const directives = `
      OIDCProviderMetadataURL ${lanyard.url}/.well-known/openid-configuration
      OIDCClientID ${client_id}
      OIDCClientSecret ${client_secret}
      OIDCRedirectURI ${url}/callback
      OIDCCryptoPassphrase apache-test-passphrase
      OIDCScope "openid profile email groups"
      OIDCPKCEMethod S256
      OIDCRemoteUserClaim email
      <LocationMatch "^/(callback|home)$">
        AuthType openid-connect
        Require valid-user
        Header set X-Email %{OIDC_CLAIM_email}e
      </LocationMatch>
      <Location /vault>
        AuthType openid-connect
        Require claim groups:archivist
      </Location>
    `;
    const signOut = `<a href="/callback?logout=${encodeURIComponent(`${url}/bye`)}">Sign out</a>`;
    const pages = { home: `<h1>Home</h1>${signOut}`, vault: "<h1>Vault</h1>", bye: "<h1>Bye</h1>" };
    let log = "";
    const apache = await startApache({ url, pages, directives, onOutput: (text) => (log += text) });
    await use({ url, user });
    await apache.stop();
    if (testInfo.status !== testInfo.expectedStatus) {
      await testInfo.attach("Apache's log", { body: log });
    }
  },
});

async function enter(page, { url, user }) {
  await page.goto(`${url}/home`);
  await signInAndAllow(page, user, HOST);
  await expect(heading(page)).toHaveText("Home");
}

test("Apache admits the holder of a role, and no one else", async ({
  page,
  lanyard,
  archive,
  anotherBrowser,
}) => {
  await enter(page, archive);
  expect((await page.reload()).headers()["x-email"]).toBe(archive.user.email);
  const sent = (await page.context().cookies(archive.url)).map(({ name }) => name);
  expect(sent).toEqual(["mod_auth_openidc_session"]);
  await page.goto(`${archive.url}/vault`);
  await expect(heading(page)).toHaveText("Vault");

  const [other, user] = [await anotherBrowser(), await lanyard.addUser("noor@club.example")];
  await enter(other, { url: archive.url, user });
  // The module's default for a signed-in user who lacks the claim.
  expect((await other.goto(`${archive.url}/vault`)).status()).toBe(401);
  await expect(heading(other)).toHaveText("Unauthorized");
});

test("a logout at Apache ends the session at Lanyard", async ({ page, lanyard, archive }) => {
  await enter(page, archive);
  await submit(page.getByRole("link", { name: "Sign out" }));
  await expect(heading(page)).toHaveText("Bye");
  expect(await cookie(page, "token")).toBeUndefined();
  await page.goto(`${archive.url}/home`);
  expect(page.url()).toContain(`${lanyard.url}/login?`);
});

test("a logout at Lanyard ends the session at Apache", async ({ page, lanyard, archive }) => {
  await enter(page, archive);
  await page.goto(`${lanyard.url}/logout`);
  await submit(button(page.getByRole("main"), "Sign out"));
  // The browser still has Apache's cookie, so only the back channel can have ended that session.
  expect(await cookie(page, "mod_auth_openidc_session")).toBeDefined();
  const landing = async () => (await page.goto(`${archive.url}/home`)).url();
  await expect.poll(landing).toContain(`${lanyard.url}/login?`);
});
