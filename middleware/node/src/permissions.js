// Asks Lanyard what a user may do with one of the site's resources.

import { PATIENCE } from "./config.js";

/**
 * @param {import("./config.js").Config} config
 * @param {readonly import("../index.js").Check[]} questions
 * @returns {Promise<boolean[]>}
 */
export async function ask({ apiUrl, clientSecret }, questions) {
  const checks = questions.map(({ user, publishAt, ...rest }) => ({
    ...rest,
    user: user?.id ?? null,
    publish_at: publishAt,
  }));
  try {
    if (!clientSecret) throw new Error("LANYARD_CLIENT_SECRET is not set");
    const reply = await fetch(`${apiUrl}/site/checks`, {
      method: "POST",
      headers: { "x-apikey": clientSecret, "content-type": "application/json" },
      body: JSON.stringify({ checks }),
      redirect: "manual",
      signal: AbortSignal.timeout(PATIENCE),
    });
    const body = await reply.text();
    if (!reply.ok) throw new Error(body);
    /** @type {{ allowed: unknown }[]} */
    const results = JSON.parse(body).results;
    return results.map(({ allowed }) => allowed === true);
  } catch (cause) {
    // Express answers with an error's status.
    throw Object.assign(new Error(`Lanyard did not answer the permission check: ${cause}`), {
      status: 503,
    });
  }
}
