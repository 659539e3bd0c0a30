// Every page is free of axe-core violations and sideways scrolling: light and dark, phone and desktop.
//
// To add a page, add a row: [name, its heading, a path or the steps that lead there]. The rows of a
// table run in order in one browser, so a row may go on from the one above.

import { writeFile } from "node:fs/promises";
import path from "node:path";
import { audit } from "./support/audit.js";
import { expect, test } from "./support/fixtures.js";
import {
  button,
  createAccount,
  field,
  heading,
  openAccount,
  registerClient,
  signIn,
  submit,
} from "./support/steps.js";

const NOOR = "noor@uni.example";
const LONG = "the-unreasonably-long-name-of-a-society-that-never-abbreviates";

const press = (name) => (world) => submit(button(world.page, name));
const follow = (name) => (world) => world.page.getByRole("link", { name, exact: true }).click();

const VISITOR = [
  ["login", /^Sign in/, "/login?serviceURL=yearbook.club.localhost"],
  [
    "login-wrong",
    /^(Sign in|Prove)/,
    ({ page, user }) => signIn(page, { ...user, password: "not this" }),
  ],
  [
    "setup",
    "Create the first admin",
    async ({ page, lanyard }) => page.goto(await lanyard.setupLink()),
  ],
  ["forgot", "Reset your password", "/forgot-password"],
  ["forgot-sent", "Check your mail", askForReset],
  [
    "reset",
    "Choose a new password",
    ({ page, smtp, user }) => openMail(page, smtp, user.email, /^Reset/),
  ],
  ["not-found", "Page not found", "/nowhere"],
  ["dead-link", "This link no longer works", "/verify/spent"],
  ["foreign-site", "Cannot sign in to this site", `/login?serviceURL=https://${LONG}.example/`],
];

const NEWCOMER = [
  ["register", "Create an account", "/register"],
  [
    "register-weak",
    "Create an account",
    ({ page }) => createAccount(page, { email: NOOR, password: "password123" }),
  ],
  ["check-mail", "Check your mail", ({ page }) => createAccount(page, { email: NOOR })],
  ["verify", "Verify your address", ({ page, smtp }) => openMail(page, smtp, NOOR, /^Verify/)],
  ["unverified", "Verify your address first", signInUnverified],
  ["verify-elsewhere", "Verify your address", verifyElsewhere],
  ["resend", "Get a new link", "/verify/resend"],
];

const ACCOUNT = [
  [
    "account",
    "Mira Sen",
    ({ page, lanyard, user }) => openAccount(page, lanyard, user, { remember: true }),
  ],
  ["account-saved", "Mira Sen", press("Save profile")],
  ["password", "Change your password", "/account/password"],
  ["delete-account", "Delete your account", "/account/delete"],
  ["logout", "Sign out?", "/logout"],
  ["continue", "Welcome back", returnRemembered],
  ["signed-out", /^Sign in/, press("Sign out")],
];

const SITES = [
  ["sites-none", "Your sites", openSites],
  ["site-register", "Register a site", follow("Register a site")],
  [
    "site-bad-pattern",
    "Register a site",
    (world) => draftSite(world, "^(?=2023)", "Register site"),
  ],
  ["site-trial", "Register a site", (world) => draftSite(world, "^2023", "Try the filter")],
  ["site-secret", /is ready$/, press("Register site")],
  ["site", "yearbook.club.localhost", follow("Go to the site's page")],
  ["role", "final_year", grantRole],
  ["role-new", "New role", addRole],
  ["sites", "Your sites", registerLongSite],
  ["site-long-names", `${LONG}.example`, follow(`${LONG}.example`)],
  ["role-long-names", LONG.replaceAll("-", "_"), follow(LONG.replaceAll("-", "_"))],
];

const BRANDED = [
  ["brand-login", /^Sign in/, "/login"],
  ["brand-account", "Mira Sen", ({ page, lanyard, user }) => openAccount(page, lanyard, user)],
];

async function openMail(page, smtp, address, subject) {
  await page.goto((await smtp.mailTo(address, subject)).link);
}

async function askForReset({ page, user }) {
  await field(page, "Email address").fill(user.email);
  await submit(button(page, "Send the link"));
}

async function signInUnverified({ page, lanyard, user }) {
  await page.goto(`${lanyard.url}/login`);
  await signIn(page, { email: NOOR, password: user.password });
}

async function verifyElsewhere({ page, smtp }) {
  await page.context().clearCookies();
  await openMail(page, smtp, NOOR, /^Verify/);
  await expect(field(page, "Password")).toBeVisible();
}

async function returnRemembered({ page, lanyard }) {
  await page.context().clearCookies({ name: "token" });
  await page.goto(`${lanyard.url}/login`);
}

async function openSites({ page, lanyard, user }) {
  await openAccount(page, lanyard, user);
  await page.goto(`${lanyard.url}/client`);
}

async function draftSite({ page }, pattern, action) {
  await field(page, "Subdomain").fill("yearbook");
  await field(page, "Description").fill("The class yearbook");
  await field(page, "Role name").fill("final_year");
  await field(page, "Field").fill("entry_num");
  await field(page, "Pattern").fill(pattern);
  await field(page, "Sample value to try").fill("2024CS10117");
  await submit(button(page, action));
}

async function grantRole({ page, user }) {
  await page.getByRole("link", { name: "final_year" }).click();
  await field(page, "Username or address").fill(user.email);
  await field(page, "Until (optional)").fill("2099-06-30");
  await submit(button(page, "Grant role"));
}

async function addRole({ page }) {
  await page.getByRole("link", { name: "yearbook.club.localhost" }).click();
  await page.getByRole("link", { name: "Add a role" }).click();
}

async function registerLongSite({ page, lanyard }) {
  const word = LONG.replaceAll("-", "_");
  const roles = [{ name: word, filter: { username: `^${word}$` } }];
  await registerClient(page, { subdomain: `${LONG}.example`, description: word, roles });
  await page.goto(`${lanyard.url}/client`);
}

async function tour(rows, { page, lanyard, smtp }) {
  const profile = { roles: ["member"], attributes: { entry_num: "2023CS10042" } };
  const user = await lanyard.addUser("mira@club.example", profile);
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on(
    "console",
    (line) => /Content.Security.Policy/.test(line.text()) && complaints.push(line.text()),
  );
  for (const [name, title, way] of rows) {
    await test.step(name, async () => {
      await (typeof way === "string"
        ? page.goto(lanyard.url + way)
        : way({ page, lanyard, smtp, user }));
      await expect(heading(page)).toHaveText(title);
      await page.waitForLoadState();
      // What is folded away must pass too.
      await page
        .locator("details")
        .evaluateAll((all) => all.forEach((details) => (details.open = true)));
      await audit(page, name);
    });
  }
  expect(complaints).toEqual([]);
}

for (const [name, rows] of Object.entries({ SITES, VISITOR, NEWCOMER, ACCOUNT })) {
  test(`${name.toLowerCase()} pages`, ({ page, lanyard, smtp }) =>
    tour(rows, { page, lanyard, smtp }));
}

test("pages with a long brand name, a wide logo and a pale accent", async ({
  page,
  folder,
  startLanyard,
}) => {
  const [name, logo] = ["Riverside Chess and Go Society", path.join(folder, "logo.svg")];
  await writeFile(
    logo,
    `<svg xmlns="http://www.w3.org/2000/svg" width="300" height="100">
      <rect width="300" height="100" rx="20" fill="#ffe680"/><circle cx="150" cy="50" r="35"/>
    </svg>`,
  );
  const toml = `[brand]\nname = "${name}"\naccent = "#ffe680"\nlogo = ${JSON.stringify(logo)}`;

  await tour(BRANDED, { page, lanyard: await startLanyard({ toml }) });

  await expect(page.getByRole("link", { name }).locator("img")).toHaveJSProperty(
    "naturalWidth",
    300,
  );
});
