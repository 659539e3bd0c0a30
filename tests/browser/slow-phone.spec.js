// Joining, signing in and resetting over a slow link, with and without JavaScript. Every button is
// pressed twice, and every page is reloaded, left by Back and returned to.

import { appCode, recoveryCodes } from "./support/authenticator.js";
import { PASSWORD } from "./support/lanyard.js";
import { sendPage } from "./support/sites.js";
import { HASTY, test as base, expect, expectSteady, walkBack } from "./support/slow-link.js";
import { button, field, heading, signIn, submit, tokenUser } from "./support/steps.js";

const NOOR = "noor@uni.example";
const NEW_PASSWORD = "pelican sofa thunder violin";

const test = base.extend({
  lanyard: async ({ startSlowLanyard, smtp, github }, use) => {
    await use(await startSlowLanyard({ toml: github.toml, env: smtp.env }));
  },
  /** The address of a site, from which the browser is at the sign-in page. */
  wiki: async ({ page, lanyard, startSite }, use) => {
    const site = await startSite("wiki", (_, response) => sendPage(response, 200, "Wiki"));
    const wiki = `${site}/a?b=c`;
    await page.goto(`${lanyard.url}/login?serviceURL=${encodeURIComponent(wiki)}`);
    await use(wiki);
  },
});

const press = (page, name) => submit(button(page, name), HASTY);

async function typeAndPress(page, label, text, name) {
  await field(page, label).fill(text);
  await press(page, name);
}

const subjects = (smtp, email) =>
  smtp.inbox(email).map((mail) => mail.subject.replace(/^.*Lanyard: /, ""));

for (const javaScriptEnabled of [true, false]) {
  test.describe(javaScriptEnabled ? "with JavaScript" : "without JavaScript", () => {
    test.use({ javaScriptEnabled });

    test("joining by a mailed code", async ({ page, smtp, wiki }) => {
      await expectSteady(page, "Sign in or join");
      await typeAndPress(page, "Email address", NOOR, "Email me a code");
      await expectSteady(page, "Check your mail");
      const { code } = await smtp.mailTo(NOOR);
      await typeAndPress(page, "Code", "1234", "Continue");
      await expectSteady(page, "Check your mail");
      await expect(page.getByText("This code is wrong.")).toBeVisible();
      await press(page, "Send the code again");
      await typeAndPress(page, "Code", code, "Continue");
      await expectSteady(page, "Your new account is ready");
      await typeAndPress(page, "First name", "Noor", `Continue to ${new URL(wiki).host}`);
      await expect(page).toHaveURL(wiki);
      expect(await tokenUser(page)).toMatchObject({ email: NOOR, firstname: "Noor" });

      expect(await walkBack(page)).not.toContain("Sign in or join");
      expect(subjects(smtp, NOOR)).toEqual(["Your sign-in code", "Your sign-in code"]);
    });

    test("joining with a password", async ({ page, smtp, wiki }) => {
      await page.getByRole("link", { name: "Create an account" }).click();
      await field(page, "First name").fill("Noor");
      await field(page, "Email address").fill(NOOR);
      await typeAndPress(page, "Password", "password123", "Create account");
      await expectSteady(page, "Create an account");
      await typeAndPress(page, "Password", PASSWORD, "Create account");
      await expectSteady(page, "Check your mail");
      await page.goto((await smtp.mailTo(NOOR)).link);
      await expectSteady(page, "Verify your address");
      await press(page, "Verify and continue");
      await expect(page).toHaveURL(wiki);
      expect((await tokenUser(page)).email).toBe(NOOR);

      expect((await walkBack(page))[0]).toBe("Wiki");
      expect(subjects(smtp, NOOR)).toEqual(["Verify your email address"]);
    });

    test("joining at a provider, and by a mailed link", async ({ page, smtp, github, wiki }) => {
      github.emails = [];
      await press(page, "Continue with GitHub");
      await press(page, "Authorize");
      await expectSteady(page, "Your email address");
      await typeAndPress(page, "Email address", NOOR, "Email me a code");
      await page.goto((await smtp.mailTo(NOOR)).link);
      await expectSteady(page, "Confirm your address");
      await press(page, "Continue");
      await press(page, `Continue to ${new URL(wiki).host}`);
      await expect(page).toHaveURL(wiki);

      await walkBack(page);
      expect(subjects(smtp, NOOR)).toEqual(["Your code to confirm this address"]);
    });

    test("resetting a password", async ({ page, lanyard, smtp, wiki }) => {
      const { email } = await lanyard.addUser("mira@club.example");
      await typeAndPress(page, "Email address", email, "Use a password");
      await expectSteady(page, "Prove that it's you");
      await typeAndPress(page, "Password", "not this one", "Sign in");
      await expectSteady(page, "Prove that it's you");
      await page.getByRole("link", { name: "Forgot your password?" }).click();
      await press(page, "Send the link");
      await expectSteady(page, "Check your mail");
      await page.goto((await smtp.mailTo(email)).link);
      await expectSteady(page, "Choose a new password");
      await typeAndPress(page, "New password", NEW_PASSWORD, "Save password");
      await expect(page.getByText("Your password is changed.")).toBeVisible();
      await expectSteady(page, "Sign in or join");
      await typeAndPress(page, "Password", NEW_PASSWORD, "Sign in");
      await expect(page).toHaveURL(wiki);

      await walkBack(page);
      expect(subjects(smtp, email)).toEqual(["Reset your password", "Your password was changed"]);
    });

    test("turning on a second step, and using it", async ({ page, lanyard, wiki }) => {
      const login = page.url();
      const mira = await lanyard.addUser("mira@club.example");
      await signIn(page, mira, { hands: HASTY });
      await page.goto(`${lanyard.url}/account/totp`);
      const link = await page.getByRole("link", { name: "open it" }).getAttribute("href");
      await typeAndPress(page, "Code", await appCode(link), "Turn on");
      const [code] = await recoveryCodes(page);
      await page.reload();
      await expect(page.getByText(code)).toHaveCount(0);
      await expect(heading(page)).toHaveText("Two-step sign-in");

      await page.goto(`${lanyard.url}/logout`);
      await press(page, "Sign out");
      await page.goto(login);
      await signIn(page, mira, { hands: HASTY });
      await expectSteady(page, "One more step");
      await typeAndPress(page, "Code from your authenticator app", await appCode(link, 1), "Continue");
      await expect(page).toHaveURL(wiki);
      await page.goBack();
      await expect(page).toHaveURL(wiki);
    });
  });
}
