/** How long a request waits for Lanyard, in milliseconds. */
export const PATIENCE = 3_000;
/** After a failure, Lanyard is left alone for this long, unless a request cannot do without it. */
export const BACK_OFF = 10_000;

/** @typedef {ReturnType<typeof readConfig>} Config */

/** @param {Readonly<Record<string, string | undefined>>} env */
export function readConfig(env) {
  // Some ways to load a .env leave the quotes on.
  /** @param {string} name */
  const get = (name) => env[`LANYARD_${name}`]?.trim().replace(/^"+|"+$/g, "");
  /** @type {(name: string, fallback: number) => number} */
  const seconds = (name, fallback) => {
    const text = get(name);
    if (!text) return fallback;
    if (!/^\d+$/.test(text)) throw new Error(`LANYARD_${name} is not a whole number of seconds.`);
    return Number(text);
  };
  const url = get("URL")?.replace(/\/+$/, "");
  if (!url) throw new Error("LANYARD_URL is not set. Load the site's .env first.");
  return {
    url,
    loginUrl: get("LOGIN_URL") || `${url}/login`,
    logoutUrl: get("LOGOUT_URL") || `${url}/logout`,
    refreshUrl: get("REFRESH_URL") || `${url}/refresh-token`,
    // Set but empty, it pins the public key.
    jwksUrl: get("JWKS_URL") ?? `${url}/.well-known/jwks.json`,
    apiUrl: get("API_URL") || `${url}/api/v1`,
    clientId: get("CLIENT_ID"),
    clientSecret: get("CLIENT_SECRET"),
    publicKey: get("PUBLIC_KEY")?.replaceAll("\\n", "\n"),
    cookieDomain: get("COOKIE_DOMAIN"),
    refreshBefore: seconds("REFRESH_BEFORE", 60),
    leeway: seconds("LEEWAY", 30),
  };
}
