// Every page is free of axe-core violations and sideways scrolling: light and dark, phone and desktop.
//
// To add a page, add a row; support/tour.js says how.

import { writeFile } from "node:fs/promises";
import path from "node:path";
import { expect, test } from "./support/fixtures.js";
import {
  askForCode,
  askToAdd,
  button,
  createAccount,
  enterCode,
  field,
  giveAddress,
  mailedBy,
  openAccount,
  registerClient,
  signIn,
  submit,
  viaGitHub,
} from "./support/steps.js";
import { follow, press, tour } from "./support/tour.js";

const NOOR = "noor@uni.example";
const LONG = "the-unreasonably-long-name-of-a-society-that-never-abbreviates";

const VISITOR = [
  ["login", /^Sign in/, "/login?serviceURL=yearbook.club.localhost"],
  [
    "login-wrong",
    "Prove that it's you",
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
    ({ page, smtp, user }) => openMail(page, smtp, user.email, /Reset your/),
  ],
  [
    "wrong-host",
    /^Sign in/,
    async ({ page, lanyard }) => {
      await page.goto(`${lanyard.url.replace("//auth.", "//old.")}/login`);
      await expect(page.getByRole("link", { name: `Continue at ${lanyard.url}` })).toBeVisible();
    },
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
  ["verify", "Verify your address", ({ page, smtp }) => openMail(page, smtp, NOOR, /Verify your/)],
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
  ["session-ended", /^Sign in/, sendFormTooLate],
  ["form-kept", "Mira Sen", ({ page, user }) => signIn(page, user, { remember: true })],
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
  ["protect", "Protect your site", protectPath],
  ["role", "final_year", grantRole],
  ["role-new", "New role", addRole],
  ["site-connected", "yearbook.club.localhost", signInToSite],
  ["sites", "Your sites", registerLongSite],
  ["site-long-names", `${LONG}.example`, follow(`${LONG}.example`)],
  ["role-long-names", LONG.replaceAll("-", "_"), follow(LONG.replaceAll("-", "_"))],
];

const BY_MAIL = [
  ["login-providers", "Sign in or join", "/login?serviceURL=yearbook.club.localhost"],
  ["prove", "Prove that it's you", ({ page }) => giveAddress(page, NOOR)],
  ["code", "Check your mail", press("Email me a code")],
  ["code-wrong", "Check your mail", ({ page }) => enterCode(page, "1234")],
  ["code-again", "Check your mail", press("Send the code again")],
  ["code-gone", "Sign in or join", "/login/code/gone"],
  ["link", "Sign in", ({ page, smtp }) => openMail(page, smtp, NOOR, /sign-in code/)],
  ["welcome", "Your new account is ready", press("Continue")],
  ["ways-new", "Ways to sign in", follow("Link your existing account")],
  ["password-first", /password/, follow("Set a password")],
];

const OUTSIDE = [
  ["provider-error", "Sign-in did not finish", cancelAtGitHub],
  ["address", "Your email address", arriveWithoutAddress],
  ["code-outside", "Check your mail", offerAddress],
  [
    "link-outside",
    "Confirm your address",
    ({ page, smtp }) => openMail(page, smtp, NOOR, /confirm/),
  ],
  ["welcome-outside", "Your new account is ready", press("Continue")],
  ["ways", "Ways to sign in", "/account/sign-in"],
  ["merge", "Merge two accounts?", (world) => proveAddress(world, world.user.email)],
  ["ways-merged", "Ways to sign in", press("Merge accounts")],
  ["prove-again", "Confirm that it's you", "/login/again"],
];

const LONG_ADDRESS = `${LONG.replaceAll("-", "")}@students.uni.example`;
const LONG_ADDRESSES = [
  ["code-long", "Check your mail", askForLongCode],
  ["welcome-long", "Your new account is ready", enterLongCode],
  ["ways-long", "Ways to sign in", "/account/sign-in"],
  ["merge-long", "Merge two accounts?", (world) => proveAddress(world, world.user.email)],
  ["ways-merged-long", "Ways to sign in", keepOther],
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
  await openMail(page, smtp, NOOR, /Verify your/);
  await expect(field(page, "Password")).toBeVisible();
}

async function sendFormTooLate({ page, lanyard, user }) {
  await page.goto(`${lanyard.url}/account`);
  await lanyard.run("user", "sign-out", user.email);
  await field(page, "Last name (optional)").fill("Sen-Haddad");
  await submit(button(page, "Save profile"));
}

async function returnRemembered({ page, lanyard }) {
  await page.context().clearCookies({ name: /^(token|lanyard)$/ });
  await page.goto(`${lanyard.url}/login`);
}

async function cancelAtGitHub({ page, lanyard }) {
  await page.goto(`${lanyard.url}/login`);
  await viaGitHub(page, { answer: "Cancel" });
}

async function arriveWithoutAddress({ page, lanyard, github }) {
  github.emails = [];
  await page.goto(`${lanyard.url}/login`);
  await viaGitHub(page);
}

async function offerAddress({ page, smtp }) {
  await field(page, "Email address").fill(NOOR);
  await mailedBy(button(page, "Email me a code"), smtp, NOOR);
}

async function proveAddress({ page, smtp }, email) {
  await enterCode(page, (await askToAdd(page, smtp, email)).code);
}

async function askForLongCode({ page, lanyard, smtp }) {
  await page.goto(`${lanyard.url}/login`);
  await askForCode(page, smtp, LONG_ADDRESS);
}

async function enterLongCode({ page, smtp }) {
  await enterCode(page, (await smtp.mailTo(LONG_ADDRESS)).code);
}

async function keepOther({ page, lanyard }) {
  await field(page, "Keep mira").check();
  await submit(button(page, "Merge accounts"));
  await page.goto(`${lanyard.url}/account/sign-in`);
}

async function openSites({ page, lanyard, user }) {
  await openAccount(page, lanyard, user);
  await page.goto(`${lanyard.url}/client`);
}

async function draftSite({ page }, pattern, action) {
  await field(page, "Subdomain").fill("yearbook");
  await field(page, "Description").fill("The class yearbook");
  await field(page, "Role name").fill("final_year");
  await field(page, "Who holds it").selectOption("Advanced: a regex");
  await field(page, "Field").fill("entry_num");
  await field(page, "Pattern").fill(pattern);
  await field(page, "Sample value to try").fill("2024CS10117");
  await submit(button(page, action));
}

async function signInToSite({ page, lanyard }) {
  const sitePage = page.url().replace(/\/roles.*/, "");
  const cookies = await page.context().cookies();
  const cookie = cookies.map(({ name, value }) => `${name}=${value}`).join("; ");
  const headers = { cookie, "x-original-url": "http://yearbook.club.localhost/" };
  await fetch(`${lanyard.directUrl}/auth/verify`, { headers });
  await expect(async () => {
    await page.goto(sitePage);
    expect(await page.textContent("main")).toContain("last signed someone in");
  }).toPass();
}

async function protectPath({ page }) {
  await page.getByRole("link", { name: "Middleware and proxies" }).click();
  await field(page, "Path").fill("/drafts");
  await field(page, "Roles").fill("final_year, admin");
  await submit(button(page, "Save rule"));
}

async function grantRole({ page, user }) {
  await page.getByRole("link", { name: "yearbook.club.localhost" }).click();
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

for (const [name, rows] of Object.entries({ SITES, VISITOR, NEWCOMER, ACCOUNT })) {
  test(`${name.toLowerCase()} pages`, ({ page, lanyard, smtp }) =>
    tour(rows, { page, lanyard, smtp }));
}

for (const [name, rows] of [
  ["signing in by mail", BY_MAIL],
  ["outside sign-in and merging", OUTSIDE],
  ["a user with a long address", LONG_ADDRESSES],
]) {
  test(`pages for ${name}`, async ({ page, startLanyard, smtp, github }) => {
    const lanyard = await startLanyard({ toml: github.toml, env: smtp.env });
    await tour(rows, { page, lanyard, smtp, github });
  });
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
