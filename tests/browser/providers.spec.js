// Outside sign-in. The providers are on another site than Lanyard, so SameSite rules apply.

import { expect, test } from "./support/fixtures.js";
import { sendPage } from "./support/sites.js";
import {
  button,
  enterCode,
  field,
  heading,
  mailedBy,
  submit,
  tokenUser,
  viaGitHub,
} from "./support/steps.js";

const NOOR = "noor@uni.example";

const goBack = (page) => page.getByRole("link", { name: "Go back and try again" }).click();

test.describe("GitHub", () => {
  test("joins with a private address, and is known by id after", async ({
    page,
    github,
    startLanyard,
  }) => {
    const lanyard = await startLanyard({ toml: github.toml });

    await page.goto(`${lanyard.url}/login`);
    await viaGitHub(page);
    await expect(heading(page)).toHaveText("Your new account is ready");
    const noor = await tokenUser(page);
    expect(noor).toMatchObject({ email: NOOR, firstname: "Noor", lastname: "Haddad" });

    github.profile.login = "renamed";
    github.emails = [{ email: "noor@work.example", primary: true, verified: true }];
    await page.context().clearCookies();
    await page.goto(`${lanyard.url}/login`);
    await viaGitHub(page);
    await expect(page).toHaveURL(`${lanyard.url}/`);
    expect(await tokenUser(page)).toEqual(noor);
  });

  test("with no verified address, reaches an account by mailed code", async ({
    page,
    github,
    smtp,
    startLanyard,
  }) => {
    const lanyard = await startLanyard({ toml: github.toml, env: smtp.env });
    const mira = await lanyard.addUser("mira@club.example");
    github.emails = [{ email: mira.email, primary: true, verified: false }];

    await page.goto(`${lanyard.url}/login`);
    await viaGitHub(page);
    await expect(heading(page)).toHaveText("Your email address");
    expect(await tokenUser(page)).toBeUndefined();
    await field(page, "Email address").fill(mira.email);
    const { code } = await mailedBy(button(page, "Email me a code"), smtp, mira.email);
    await enterCode(page, code);

    expect((await tokenUser(page)).id).toBe(mira.id);
    await page.goto(`${lanyard.url}/account`);
    await page.getByRole("link", { name: "Ways to sign in" }).click();
    await expect(button(page, "Unlink GitHub")).toBeVisible();
  });

  test("a refusal and a failure each lead back, and on to the site", async ({
    page,
    github,
    startLanyard,
    startSite,
  }) => {
    const lanyard = await startLanyard({ toml: github.toml });
    const noor = await lanyard.addUser(NOOR);
    const wiki = `${await startSite("wiki", (_, response) => sendPage(response, 200, "Wiki"))}/a?b=c`;
    await page.goto(`${lanyard.url}/login?serviceURL=${encodeURIComponent(wiki)}`);

    await viaGitHub(page, { answer: "Cancel" });
    await expect(heading(page)).toHaveText("Sign-in did not finish");
    await expect(page.getByText("The sign-in with GitHub was cancelled or refused")).toBeVisible();
    await goBack(page);

    const { secret } = github;
    github.secret = "another";
    await viaGitHub(page);
    await expect(page.getByText("GitHub did not confirm who you are")).toBeVisible();
    const warning = await lanyard.printed(/an outside sign-in failed.*\n/);
    expect(warning).toContain("incorrect_client_credentials");
    expect(lanyard.log).not.toContain(secret);
    expect(await tokenUser(page)).toBeUndefined();
    await goBack(page);

    github.secret = secret;
    await viaGitHub(page);
    await expect(page).toHaveURL(wiki);
    expect((await tokenUser(page)).id).toBe(noor.id);
  });
});

test.describe("oidc-provider", () => {
  const claims = { email: NOOR, email_verified: true, given_name: "Noor", family_name: "Haddad" };

  async function viaCampus(page, lanyard, login) {
    await page.context().clearCookies();
    await page.goto(`${lanyard.url}/login`);
    await submit(button(page, "Continue with Campus"));
    await page.getByPlaceholder("Enter any login").fill(login);
    await page.getByPlaceholder("and password").fill("any");
    await submit(button(page, "Sign-in"));
    await submit(button(page, "Continue"));
  }

  test("joins, and signs in after the issuer changes its key", async ({
    page,
    issuer,
    startLanyard,
  }) => {
    const toml = `${issuer.toml}\nattributes = { department = "org.unit" }`;
    const lanyard = await startLanyard({ toml });
    await issuer.admit(lanyard, { s1042: { ...claims, org: { unit: "Physics" } } });

    await viaCampus(page, lanyard, "s1042");
    await expect(heading(page)).toHaveText("Your new account is ready");
    await submit(button(page, "Continue"));
    await page.goto(`${lanyard.url}/account`);
    await expect(heading(page)).toHaveText("Noor Haddad");
    await expect(page.getByRole("definition")).toHaveText(["Physics"]);
    const noor = await tokenUser(page);
    expect(noor.email).toBe(NOOR);

    await issuer.admit(lanyard, { s1042: { ...claims, org: { unit: "Music" } } });
    await viaCampus(page, lanyard, "s1042");
    await expect(heading(page)).toHaveText("Hello, Noor");
    await page.goto(`${lanyard.url}/account`);
    await expect(page.getByRole("definition")).toHaveText(["Music"]);
    expect((await tokenUser(page)).id).toBe(noor.id);
  });

  test("an unverified address needs a mailed code", async ({
    page,
    issuer,
    smtp,
    startLanyard,
  }) => {
    const lanyard = await startLanyard({ toml: issuer.toml, env: smtp.env });
    const noor = await lanyard.addUser(NOOR);
    await issuer.admit(lanyard, { s1042: { ...claims, email_verified: false } });

    await viaCampus(page, lanyard, "s1042");
    await expect(heading(page)).toHaveText("Check your mail");
    expect(await tokenUser(page)).toBeUndefined();
    await enterCode(page, (await smtp.mailTo(NOOR, /confirm this address/)).code);
    expect((await tokenUser(page)).id).toBe(noor.id);
  });
});
