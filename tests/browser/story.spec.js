// The main job, from an empty database to signing out of every site.

import { expect, test } from "./support/fixtures.js";
import { guardedBy } from "./support/sites.js";
import {
  KEYBOARD,
  POINTER,
  button,
  cookie,
  createAccount,
  field,
  heading,
  openAccount,
  signIn,
  submit,
  verifyAddress,
} from "./support/steps.js";

async function beginSite(page, subdomain) {
  await page.getByRole("link", { name: "Sites", exact: true }).click();
  await page.getByRole("link", { name: "Register a site" }).click();
  await field(page, "Subdomain").fill(subdomain);
  await field(page, "Description").fill(`The club's ${subdomain}`);
}

/** Returns the site's .env. */
async function finishSite(page, subdomain) {
  await submit(button(page, "Register site"));
  await expect(heading(page)).toHaveText(`${subdomain}.club.localhost is ready`);
  return page.getByRole("region", { name: "Settings file" }).textContent();
}

/** Works out a filter by trial and error, as a member would. */
async function draftStudentRole(page) {
  const [fields, patterns] = [field(page, "Field"), field(page, "Pattern")];
  await field(page, "Role name").fill("student");
  await field(page, "Who holds it").selectOption("Email domain is");
  await field(page, "Domain").fill("uni.example");
  await page.getByText("Try it before you save").click();
  await field(page, "Sample value to try").fill("someone@uni.example");
  await submit(button(page, "Try the filter"));
  const verdicts = page.getByRole("group", { name: "Role" }).getByRole("listitem");
  // No third line: only admins see how many users match.
  await expect(verdicts).toHaveText([
    /someone@uni\.example\s*Matches/,
    /Your own account\s*No match/,
  ]);

  await submit(button(page, "Add a condition"));
  await expect(field(page, "And also")).toBeFocused();
  await field(page, "And also").selectOption("Advanced: a regex");
  await fields.nth(1).fill("firstname");
  await patterns.nth(1).fill("^(?=N)");
  await submit(button(page, "Register site"));
  await expect(patterns.nth(1)).toHaveValue("^(?=N)");
  await expect(patterns.nth(1)).toHaveAttribute("aria-invalid", "true");
  await expect(patterns.nth(1)).toHaveAccessibleDescription(/look-ahead/);
  await expect(field(page, "Domain").first()).toHaveValue("uni.example");
  await expect(field(page, "Domain").first()).not.toHaveAttribute("aria-invalid");
  await expect(field(page, "Description")).toHaveValue("The club's yearbook");
  await expect(page.getByText("Users can edit their own firstname")).toBeVisible();
  await patterns.nth(1).fill("^N");
}

for (const [how, javaScriptEnabled, hands] of [
  ["with JavaScript", true, POINTER],
  ["without JavaScript, signing in by keyboard", false, KEYBOARD],
]) {
  test.describe(how, () => {
    test.use({ javaScriptEnabled });

    test("one sign-in serves every site", async ({
      page,
      anotherBrowser,
      lanyard,
      smtp,
      startSite,
    }) => {
      await test.step("the printed link makes the first admin, once", async () => {
        const admin = await anotherBrowser();
        await admin.goto(await lanyard.setupLink());
        await createAccount(admin, { email: "ada@club.example", firstname: "Ada" });
        await admin.goto(`${lanyard.url}/account`);
        await expect(admin.getByRole("main").getByText("admin", { exact: true })).toBeVisible();
        // The page's own script adds this button, so it tells whether scripts run.
        await admin.goto(`${lanyard.url}/account/password`);
        expect((await button(admin, "Show").count()) > 0).toBe(javaScriptEnabled);
        const link = (await lanyard.setupLink()).replace(lanyard.url, lanyard.directUrl);
        expect((await fetch(link)).status).toBe(410);
      });

      const [yearbook, wiki, treasury] =
        await test.step("a member registers three sites", async () => {
          const member = await anotherBrowser();
          const mira = await lanyard.addUser("mira@club.example", { roles: ["member"] });
          await openAccount(member, lanyard, mira, { hands });

          await beginSite(member, "yearbook");
          await draftStudentRole(member);
          const yearbook = guardedBy(await finishSite(member, "yearbook"), "student");

          await beginSite(member, "wiki");
          const wiki = guardedBy(await finishSite(member, "wiki"));

          await beginSite(member, "treasury");
          await field(member, "Role name").fill("treasurer");
          await field(member, "Who holds it").selectOption("People I pick");
          const treasury = guardedBy(await finishSite(member, "treasury"), "treasurer");

          return Promise.all(
            Object.entries({ yearbook, wiki, treasury }).map((site) => startSite(...site)),
          );
        });
      const photos = `${yearbook}/photos?year=2026&page=2`;

      const noor = await test.step("a new user registers on the way to the first", async () => {
        await page.goto(photos);
        await page.getByRole("link", { name: "Create an account" }).click();
        const noor = await createAccount(page, { email: "noor@uni.example" });
        await expect(heading(page)).toHaveText("Check your mail");
        expect(await cookie(page, "token")).toBeUndefined();
        await verifyAddress(page, smtp, noor.email);
        await expect(page).toHaveURL(photos);
        await expect(heading(page)).toHaveText("Hello, Noor");
        return noor;
      });

      await test.step("on another day, signs in from the first", async () => {
        await page.context().clearCookies();
        await page.goto(photos);
        await expect(page.getByText(`to continue to ${new URL(yearbook).host}`)).toBeVisible();
        await signIn(page, noor, { remember: true, hands });
        await expect(page).toHaveURL(photos);
        await expect(heading(page)).toHaveText("Hello, Noor");
      });

      await test.step("is already signed in at the second", async () => {
        const response = await page.goto(wiki);
        expect(response.request().redirectedFrom()).toBeNull();
        await expect(heading(page)).toHaveText("Hello, Noor");
      });

      await test.step("is refused at the third, for lack of a role", async () => {
        expect((await page.goto(treasury)).status()).toBe(403);
        await expect(heading(page)).toHaveText("You need the role treasurer");
      });

      await test.step("signs out of all", async () => {
        const held = [await cookie(page, "token"), await cookie(page, "rememberme")];
        const refresh = async ({ name, value }) => {
          const body = new URLSearchParams({ [name]: value });
          return (await fetch(`${lanyard.directUrl}/refresh-token`, { method: "POST", body }))
            .status;
        };
        expect(await Promise.all(held.map(refresh))).toEqual([200, 200]);

        await page.getByRole("link", { name: "Sign out" }).click();
        await submit(button(page, "Sign out"), hands);
        for (const site of [yearbook, wiki, treasury]) {
          await page.goto(site);
          await expect(page).toHaveURL((url) => url.href.startsWith(`${lanyard.url}/login?`));
          await expect(field(page, "Email address")).toBeVisible();
        }
        expect(await Promise.all(held.map(refresh))).toEqual([401, 401]);
      });
    });
  });
}
