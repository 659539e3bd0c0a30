// npm's openid-client as a client. It checks each answer against the specifications by itself.

import * as oidc from "openid-client";
import { SCOPE, test as base, expect, registerApp, signInAndAllow } from "./support/oidc.js";
import { listen, sendPage } from "./support/sites.js";
import { button, cookie, field, heading, signIn, submit } from "./support/steps.js";

const HOST = "notes.other.localhost";
const INVALID_GRANT = { error: "invalid_grant" };
const NEEDS_SECRET = { status: 401, cause: [{ scheme: "basic" }] };

const test = base.extend({
  /** The port of the app's pages, which show their own path. */
  port: async ({}, use) => {
    const { port, stop } = await listen((request, response) =>
      sendPage(response, 200, request.url.split("?")[0]),
    );
    await use(port);
    stop();
  },
});

function discover(provider, clientId, authentication) {
  // Without the second, it would take an ID token's signature on trust.
  const execute = [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks];
  return oidc.discovery(new URL(provider.url), clientId, {}, authentication, { execute });
}

/** Opens the authorization URL, and returns what the answer must be checked against. */
async function authorize(page, config, parameters) {
  const [verifier, state, nonce] = [
    oidc.randomPKCECodeVerifier(),
    oidc.randomState(),
    oidc.randomNonce(),
  ];
  const url = oidc.buildAuthorizationUrl(config, {
    scope: SCOPE,
    code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
    state,
    nonce,
    ...parameters,
  });
  await page.goto(url.href);
  return { pkceCodeVerifier: verifier, expectedState: state, expectedNonce: nonce };
}

const redeem = (page, config, checks) =>
  oidc.authorizationCodeGrant(config, new URL(page.url()), checks);

async function expectEnded(config, tokens) {
  await expect(oidc.refreshTokenGrant(config, tokens.refresh_token)).rejects.toMatchObject(
    INVALID_GRANT,
  );
  await expect(
    oidc.fetchUserInfo(config, tokens.access_token, oidc.skipSubjectCheck),
  ).rejects.toMatchObject({
    status: 401,
    cause: [{ scheme: "bearer", parameters: { error: "invalid_token" } }],
  });
}

for (const method of ["ClientSecretBasic", "ClientSecretPost", "None"]) {
  const isPublic = method === "None";
  const kind = isPublic ? "a public client on a loopback port" : `a client with ${method}`;

  test(`${kind}, from sign-in to logout`, async ({ page, provider, port }) => {
    const origin = `http://${isPublic ? "127.0.0.1" : HOST}:${port}`;
    // A native app cannot know its port when it registers.
    const registered = isPublic ? "http://127.0.0.1" : origin;
    const { user, client_id, client_secret } = await registerApp(provider, {
      subdomain: HOST,
      public: isPublic,
      roles: [{ name: "note_taker", filter: { email: "^mira@" } }],
      redirect_uris: [`${registered}/callback`],
      post_logout_redirect_uris: [`${registered}/bye`],
    });
    const config = await discover(provider, client_id, oidc[method](client_secret));
    expect(config.serverMetadata().supportsPKCE()).toBe(true);
    const redirect_uri = `${origin}/callback`;
    const profile = {
      sub: user.id,
      name: "Mira Sen",
      given_name: "Mira",
      family_name: "Sen",
      preferred_username: "mira",
      email: user.email,
      email_verified: true,
      groups: expect.arrayContaining(["member", "note_taker"]),
    };

    const first = await test.step("code flow and userinfo", async () => {
      const checks = await authorize(page, config, { redirect_uri });
      await signInAndAllow(page, user, HOST);
      const tokens = await redeem(page, config, { ...checks, maxAge: 300 });
      expect(tokens.claims()).toMatchObject({ ...profile, amr: ["pwd"], sid: expect.any(String) });
      expect(await oidc.fetchUserInfo(config, tokens.access_token, user.id)).toEqual(profile);
      return tokens;
    });

    const third = await test.step("refresh", async () => {
      const second = await oidc.refreshTokenGrant(config, first.refresh_token);
      const third = await oidc.refreshTokenGrant(config, second.refresh_token);
      expect(new Set([first, second, third].map((tokens) => tokens.refresh_token)).size).toBe(3);
      const { sub, sid, auth_time } = first.claims();
      expect(third.claims()).toMatchObject({ sub, sid, auth_time });
      expect(await oidc.fetchUserInfo(config, third.access_token, user.id)).toEqual(profile);
      return third;
    });

    await test.step("introspection and revocation", async () => {
      const both = [third.access_token, third.refresh_token];
      const introspect = () => Promise.all(both.map((t) => oidc.tokenIntrospection(config, t)));
      const active = { active: true, sub: user.id, client_id };
      // Only a client that can prove who it is may introspect.
      if (isPublic) await expect(introspect()).rejects.toMatchObject(NEEDS_SECRET);
      else expect(await introspect()).toMatchObject([active, active]);
      await oidc.tokenRevocation(config, third.refresh_token);
      if (!isPublic) expect(await introspect()).toEqual([{ active: false }, { active: false }]);
      await expectEnded(config, third);
    });

    await test.step("client credentials", async () => {
      const granted = oidc.clientCredentialsGrant(config);
      if (isPublic) return expect(granted).rejects.toMatchObject(NEEDS_SECRET);
      const facts = await oidc.tokenIntrospection(config, (await granted).access_token);
      expect(facts).toMatchObject({ active: true, sub: client_id });
    });

    await test.step("logout", async () => {
      const silently = { redirect_uri, prompt: "none" };
      // Any program could pose as a public client on loopback, so its user is asked each time.
      const asked = await authorize(page, config, isPublic ? { redirect_uri } : silently);
      if (isPublic) {
        await page.getByRole("button", { name: "Allow" }).click();
        await page.waitForURL((url) => url.searchParams.has("code"));
      }
      const tokens = await redeem(page, config, asked);
      const logout = oidc.buildEndSessionUrl(config, {
        id_token_hint: tokens.id_token,
        post_logout_redirect_uri: `${origin}/bye`,
        state: "gone",
      });
      await page.goto(logout.href);
      await expect(page).toHaveURL(`${origin}/bye?state=gone`);
      expect(await cookie(page, "token")).toBeUndefined();
      await expectEnded(config, tokens);
      const checks = await authorize(page, config, silently);
      await expect(redeem(page, config, checks)).rejects.toMatchObject({ error: "login_required" });
    });
  });
}

test("a device is connected, and another refused", async ({ page, provider }) => {
  const { user, client_id } = await registerApp(provider, { subdomain: HOST, public: true });
  const config = await discover(provider, client_id, oidc.None());
  const begin = () => oidc.initiateDeviceAuthorization(config, { scope: SCOPE });
  const [wanted, unwanted] = [await begin(), await begin()];
  const polls = Promise.allSettled(
    [wanted, unwanted].map((device) => oidc.pollDeviceAuthorizationGrant(config, device)),
  );

  await page.goto(unwanted.verification_uri_complete);
  await signIn(page, user);
  await expect(page.getByText(unwanted.user_code)).toBeVisible();
  await submit(button(page, "Refuse"));
  await page.goto(wanted.verification_uri);
  await field(page, "Code").fill(wanted.user_code.toLowerCase());
  await submit(button(page, "Continue"));
  await submit(button(page, "Connect"));

  const [connected, refused] = await polls;
  expect(refused.reason).toMatchObject({ error: "access_denied" });
  expect(connected).toMatchObject({ status: "fulfilled" });
  expect(connected.value.claims().sub).toBe(user.id);
  const { access_token } = await oidc.refreshTokenGrant(config, connected.value.refresh_token);
  expect((await oidc.fetchUserInfo(config, access_token, user.id)).email).toBe(user.email);
});

/** Runs in the app's page, where the browser holds each call to the rules of CORS. */
async function singlePageApp({ issuer, ...form }) {
  const json = async (...request) => (await fetch(...request)).json();
  const post = (fields) => ({ method: "POST", body: new URLSearchParams(fields) });
  const metadata = await json(`${issuer}/.well-known/openid-configuration`);
  const code = new URL(window.location).searchParams.get("code");
  const grant = post({ grant_type: "authorization_code", code, ...form });
  const { access_token: token } = await json(metadata.token_endpoint, grant);
  // This header needs a preflight.
  const bearer = { headers: { authorization: `Bearer ${token}` } };
  const userinfo = await json(metadata.userinfo_endpoint, bearer);
  await fetch(metadata.revocation_endpoint, post({ client_id: form.client_id, token }));
  const refusal = await fetch(metadata.userinfo_endpoint, bearer);
  return {
    keys: (await json(metadata.jwks_uri)).keys,
    userinfo,
    revoked: { status: refusal.status, challenge: refusal.headers.get("www-authenticate") },
    replayed: await json(metadata.token_endpoint, grant),
  };
}

test("a page on another origin calls by CORS", async ({ page, provider, port }) => {
  const redirect_uri = `http://${HOST}:${port}/callback`;
  const app = { subdomain: HOST, public: true, redirect_uris: [redirect_uri] };
  const { user, client_id } = await registerApp(provider, app);
  const config = await discover(provider, client_id, oidc.None());
  const { pkceCodeVerifier: code_verifier } = await authorize(page, config, { redirect_uri });
  await signInAndAllow(page, user, HOST);
  await expect(heading(page)).toHaveText("/callback");

  const known = { issuer: provider.url, client_id, redirect_uri, code_verifier };
  expect(await page.evaluate(singlePageApp, known)).toMatchObject({
    keys: [{ kty: "RSA" }],
    userinfo: { sub: user.id, email: user.email },
    revoked: { status: 401, challenge: expect.stringContaining("invalid_token") },
    replayed: INVALID_GRANT,
  });
});
