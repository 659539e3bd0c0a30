// What people prove a second step with: Chromium's virtual passkey device, and pyotp as the app.

import { expect } from "@playwright/test";
import { PYTHON, run } from "./processes.js";
import { button, field, submit } from "./steps.js";

export class Authenticator {
  #session;
  #id;

  /**
   * Gives the browser of `page` a device that approves every request at once. That would answer
   * autofill as soon as the login page opens, so the browser lacks autofill unless it is asked for.
   */
  static async attach(page, { autofill = false, ...options } = {}) {
    if (!autofill) {
      await page.addInitScript(() => {
        window.PublicKeyCredential.isConditionalMediationAvailable = async () => false;
      });
    }
    const device = new Authenticator();
    device.#session = await page.context().newCDPSession(page);
    await device.#session.send("WebAuthn.enable");
    await device.replace([], options);
    return device;
  }

  #send(command, parameters) {
    return this.#session.send(`WebAuthn.${command}`, { authenticatorId: this.#id, ...parameters });
  }

  /** Its keys, in the form that `replace` takes. */
  async keys() {
    return (await this.#send("getCredentials")).credentials;
  }

  /** Swaps it for another device, which holds `keys`. `options` are those of the CDP. */
  async replace(keys = [], options = {}) {
    if (this.#id) await this.#send("removeVirtualAuthenticator");
    const added = await this.#session.send("WebAuthn.addVirtualAuthenticator", {
      options: {
        protocol: "ctap2",
        transport: "internal",
        hasResidentKey: true,
        hasUserVerification: true,
        isUserVerified: true,
        ...options,
      },
    });
    this.#id = added.authenticatorId;
    for (const credential of keys) await this.#send("addCredential", { credential });
  }

  /** While this is off, new requests stay open, as if nobody touched the device. */
  approve(enabled) {
    return this.#send("setAutomaticPresenceSimulation", { enabled });
  }
}

/** Adds a passkey at "Two-step sign-in", which must be open. */
export async function addPasskey(page, name = "") {
  await field(page, "Name for a new passkey (optional)").fill(name);
  await submit(button(page, "Add a passkey"));
}

/** Reads the codes from the page that shows them, which must be open. */
export async function recoveryCodes(page) {
  const list = page.getByRole("region", { name: "Recovery codes" });
  const codes = (await list.textContent()).split("\n");
  expect(new Set(codes).size).toBe(10);
  return codes;
}

/** What an app that scanned the otpauth `link` shows, `steps` of 30 seconds from now. */
export async function appCode(link, steps = 0) {
  const script = "import pyotp, sys; print(pyotp.parse_uri(sys.argv[1]).at(int(sys.argv[2])))";
  const time = Math.floor(Date.now() / 1000) + 30 * steps;
  return (await run(PYTHON, ["-c", script, link, String(time)])).trim();
}
