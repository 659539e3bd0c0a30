// Delivery to a real SMTP server: TLS, AUTH and outages.

import { makeCertificate } from "./support/certificates.js";
import { expect, test } from "./support/fixtures.js";
import { createAccount, heading, openAccount, verifyAddress } from "./support/steps.js";

const NOOR = "noor@uni.example";
// Both hold characters that a URL must escape.
const login = { user: "lanyard@club.example", password: "p@ss:w/rd #1%" };

function smtpUrl(tls, port) {
  const account = `${encodeURIComponent(login.user)}:${encodeURIComponent(login.password)}`;
  const server = `${account}@127.0.0.1:${port}`;
  return tls === "implicit" ? `smtps://${server}` : `smtp://${server}?tls=required`;
}

async function register(page, lanyard) {
  await page.goto(`${lanyard.url}/register`);
  await createAccount(page, { email: NOOR });
  await expect(heading(page)).toHaveText("Check your mail");
}

for (const tls of ["implicit", "starttls"]) {
  test(`${tls} TLS: mail is sent encrypted, after AUTH`, async ({
    page,
    folder,
    idleSmtp: smtp,
    startLanyard,
  }) => {
    const certificate = await makeCertificate(folder, "trusted");
    await smtp.start({ tls, certificate, login });
    const env = { LANYARD_SMTP_URL: smtpUrl(tls, smtp.port), SSL_CERT_FILE: certificate.ca };
    const lanyard = await startLanyard({ env });

    await register(page, lanyard);

    const mail = await smtp.mailTo(NOOR);
    expect(mail).toMatchObject({ encrypted: true, authenticated: true });
    expect(mail.link).toContain(`${lanyard.url}/verify/`);
    expect(mail.html).toContain(mail.link);
  });

  test(`${tls} TLS: an untrusted certificate gets no mail`, async ({
    page,
    folder,
    idleSmtp: smtp,
    startLanyard,
  }) => {
    const trusted = await makeCertificate(folder, "trusted");
    await smtp.start({ tls, certificate: await makeCertificate(folder, "unknown"), login });
    const env = { LANYARD_SMTP_URL: smtpUrl(tls, smtp.port), SSL_CERT_FILE: trusted.ca };
    const lanyard = await startLanyard({ env });

    await register(page, lanyard);

    expect(await lanyard.printed(/will be retried.*\n/)).toMatch(/certificate/);
    expect(smtp.inbox(NOOR)).toEqual([]);
    expect(lanyard.log).not.toContain(login.password);
    expect(lanyard.log).not.toContain(encodeURIComponent(login.password));
  });
}

test("a server that offers no STARTTLS gets no mail", async ({ page, smtp, startLanyard }) => {
  const lanyard = await startLanyard({ env: { LANYARD_SMTP_URL: smtpUrl("starttls", smtp.port) } });

  await register(page, lanyard);

  expect(await lanyard.printed(/will be retried.*\n/)).toMatch(/STARTTLS/);
  expect(smtp.inbox(NOOR)).toEqual([]);
});

test("mail waits out an outage and a restart", async ({
  page,
  anotherBrowser,
  lanyard,
  idleSmtp: smtp,
}) => {
  const mira = await lanyard.addUser("mira@club.example");
  await register(page, lanyard);
  await lanyard.printed(/will be retried/);

  await openAccount(await anotherBrowser(), lanyard, mira);
  await lanyard.restart();
  await smtp.start();

  await verifyAddress(page, smtp, NOOR);
  await expect(page).toHaveURL(`${lanyard.url}/account`);
  expect(smtp.inbox(NOOR)).toHaveLength(1);
});
