// Joining, signing in and resetting over a slow link, with and without JavaScript. Every button is
// pressed twice, and every page is reloaded, left by Back and returned to.

import { appCode, recoveryCodes } from "./support/authenticator.js";
import { PASSWORD } from "./support/lanyard.js";
import { sendPage } from "./support/sites.js";
import { test as base, expect, expectSteady, walkBack } from "./support/slow-link.js";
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
  /** Presses the button of this name twice, after filling in the fields given by their labels. */
  press: async ({ page, hasty }, use) => {
    await use(async (name, fields = {}) => {
      for (const [label, text] of Object.entries(fields)) await field(page, label).fill(text);
      await submit(button(page, name), hasty);
    });
  },
});

const subjects = (smtp, email) =>
  smtp.inbox(email).map((mail) => mail.subject.replace(/^.*Lanyard: /, ""));

for (const javaScriptEnabled of [true, false]) {
  test.describe(javaScriptEnabled ? "with JavaScript" : "without JavaScript", () => {
    test.use({ javaScriptEnabled });

    test("joining by a mailed code", async ({ page, press, smtp, wiki }) => {
      await expectSteady(page, "Sign in or join");
      await press("Email me a code", { "Email address": NOOR });
      await expectSteady(page, "Check your mail");
      const { code } = await smtp.mailTo(NOOR);
      await press("Continue", { Code: "1234" });
      await expectSteady(page, "Check your mail");
      await expect(page.getByText("This code is wrong.")).toBeVisible();
      await press("Send the code again");
      await press("Continue", { Code: code });
      await expectSteady(page, "Your new account is ready");
      await press(`Continue to ${new URL(wiki).host}`, { "First name": "Noor" });
      await expect(page).toHaveURL(wiki);
      expect(await tokenUser(page)).toMatchObject({ email: NOOR, firstname: "Noor" });

      expect(await walkBack(page)).not.toContain("Sign in or join");
      expect(subjects(smtp, NOOR)).toEqual(["Your sign-in code", "Your sign-in code"]);
    });

    test("joining with a password", async ({ page, press, smtp, wiki }) => {
      await page.getByRole("link", { name: "Create an account" }).click();
      await field(page, "First name").fill("Noor");
      await field(page, "Email address").fill(NOOR);
      await press("Create account", { Password: "password123" });
      await expectSteady(page, "Create an account");
      await press("Create account", { Password: PASSWORD });
      await expectSteady(page, "Check your mail");
      await page.goto((await smtp.mailTo(NOOR)).link);
      await expectSteady(page, "Verify your address");
      await press("Verify and continue");
      await expect(page).toHaveURL(wiki);
      expect((await tokenUser(page)).email).toBe(NOOR);

      expect((await walkBack(page))[0]).toBe("Wiki");
      expect(subjects(smtp, NOOR)).toEqual(["Verify your email address"]);
    });

    test("joining at a provider, and by a mailed link", async ({
      page,
      press,
      smtp,
      github,
      wiki,
    }) => {
      github.emails = [];
      await press("Continue with GitHub");
      await press("Authorize");
      await expectSteady(page, "Your email address");
      await press("Email me a code", { "Email address": NOOR });
      await page.goto((await smtp.mailTo(NOOR)).link);
      await expectSteady(page, "Confirm your address");
      await press("Continue");
      await press(`Continue to ${new URL(wiki).host}`);
      await expect(page).toHaveURL(wiki);

      await walkBack(page);
      expect(subjects(smtp, NOOR)).toEqual(["Your code to confirm this address"]);
    });

    test("resetting a password", async ({ page, press, lanyard, smtp, wiki }) => {
      const { email } = await lanyard.addUser("mira@club.example");
      await press("Use a password", { "Email address": email });
      await expectSteady(page, "Prove that it's you");
      await press("Sign in", { Password: "not this one" });
      await expectSteady(page, "Prove that it's you");
      await page.getByRole("link", { name: "Forgot your password?" }).click();
      await press("Send the link");
      await expectSteady(page, "Check your mail");
      await page.goto((await smtp.mailTo(email)).link);
      await expectSteady(page, "Choose a new password");
      await press("Save password", { "New password": NEW_PASSWORD });
      await expect(page.getByText("Your password is changed.")).toBeVisible();
      await expectSteady(page, "Sign in or join");
      await press("Sign in", { Password: NEW_PASSWORD });
      await expect(page).toHaveURL(wiki);

      await walkBack(page);
      expect(subjects(smtp, email)).toEqual(["Reset your password", "Your password was changed"]);
    });

    test("turning on a second step, and using it", async ({
      page,
      press,
      hasty,
      lanyard,
      wiki,
    }) => {
      const login = page.url();
      const mira = await lanyard.addUser("mira@club.example");
      await signIn(page, mira, { hands: hasty });
      await page.goto(`${lanyard.url}/account/totp`);
      const link = await page.getByRole("link", { name: "open it" }).getAttribute("href");
      await press("Turn on", { Code: await appCode(link) });
      const [code] = await recoveryCodes(page);
      await page.reload();
      await expect(page.getByText(code)).toHaveCount(0);
      await expect(heading(page)).toHaveText("Two-step sign-in");

      await page.goto(`${lanyard.url}/logout`);
      await press("Sign out");
      await page.goto(login);
      await signIn(page, mira, { hands: hasty });
      await expectSteady(page, "One more step");
      await press("Continue", { "Code from your authenticator app": await appCode(link, 1) });
      await expect(page).toHaveURL(wiki);
      await page.goBack();
      await expect(page).toHaveURL(wiki);
    });
  });
}
