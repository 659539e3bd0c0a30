// Who a request's cookies stand for.

import { decodeProtectedHeader, jwtVerify } from "jose";
import { BACK_OFF, PATIENCE } from "./config.js";
import { Keys, UNKNOWN } from "./keys.js";

/** @import { User } from "../index.js" */
/** @typedef {{ tokens: string[], remember: string[] }} Cookies */
/** @typedef {{ sid: string, exp: number, user: User }} Claims */
/**
 * @typedef {object} Outcome
 * @property {User} [user]
 * @property {string[]} [setCookies]
 * @property {boolean} [isUnsure] Lanyard was needed for a full answer, and gave none.
 */

/** Any site under the domain can add a cookie of the same name, so a few are tried. */
const MAX_VALUES = 4;
const WHOLE_LIST_FOR = 60_000;
const MAX_WHOLE_LISTS = 1000;

/** @returns {Cookies} */
export function readCookies(header = "") {
  const pairs = header.split(";").map((pair) => pair.trim());
  /** @param {string} prefix */
  const named = (prefix) =>
    pairs
      .filter((pair) => pair.startsWith(prefix))
      .map((pair) => pair.slice(prefix.length))
      .filter((value) => /^[ -~]+$/.test(value))
      .slice(0, MAX_VALUES);
  return { tokens: named("token="), remember: named("rememberme=") };
}

/**
 * @param {any} holder A token's claims, or a refresh's reply.
 * @returns {User}
 */
function readUser({ user: claim, amr }) {
  const { id, firstname, lastname, username, email, roles, roles_truncated } = claim;
  const texts = Array.isArray(roles) && [id, firstname, lastname, username, email, ...roles];
  if (!texts || texts.some((text) => typeof text !== "string")) throw new TypeError("not a user");
  const user = { id, firstname, lastname, username, email, roles };
  return { ...user, roles_truncated: !!roles_truncated, amr: Array.isArray(amr) ? amr : [] };
}

/** @param {string} token */
function keyId(token) {
  try {
    return decodeProtectedHeader(token).kid ?? "";
  } catch {
    return undefined;
  }
}

/**
 * @param {string} url
 * @param {Cookies} cookies
 * @param {string} [clientId] Lets the site's page in Lanyard show that it is connected.
 */
const post = async (url, { tokens, remember }, clientId) => {
  // The site's other cookies are none of Lanyard's business.
  const pairs = [
    ...tokens.map((value) => `token=${value}`),
    ...remember.map((value) => `rememberme=${value}`),
  ];
  const reply = await fetch(url, {
    method: "POST",
    headers: {
      cookie: pairs.join("; "),
      "content-type": "application/json",
      ...(clientId && { "x-lanyard-client": clientId }),
    },
    body: "{}",
    redirect: "manual",
    signal: AbortSignal.timeout(PATIENCE),
  });
  return { reply, body: await reply.text() };
};

export class Sessions {
  #config;
  #keys;
  #failedAt = -Infinity;
  /**
   * Users whose roles do not fit a token, by login session.
   * @type {Map<string, { user: User, at: number }>}
   */
  #wholeLists = new Map();

  /** @param {import("./config.js").Config} config */
  constructor(config) {
    this.#config = config;
    this.#keys = new Keys(config);
  }

  /**
   * @param {Cookies} cookies
   * @returns {Promise<Outcome>}
   */
  async identify(cookies) {
    const claims = await this.#verify(cookies.tokens);
    if (!claims && !cookies.remember.length) return {};
    if (!claims || claims === UNKNOWN) return (await this.#refresh(cookies)) ?? { isUnsure: true };

    const now = performance.now();
    const whole = claims.user.roles_truncated ? this.#wholeLists.get(claims.sid) : undefined;
    const user =
      whole && now - whole.at < WHOLE_LIST_FOR
        ? { ...whole.user, amr: claims.user.amr }
        : claims.user;
    const isEnding = claims.exp < Date.now() / 1000 + this.#config.refreshBefore;
    if ((isEnding || user.roles_truncated) && now - this.#failedAt >= BACK_OFF) {
      const outcome = await this.#refresh(cookies);
      if (user.roles_truncated && outcome?.user?.id === user.id) {
        if (this.#wholeLists.size >= MAX_WHOLE_LISTS) this.#wholeLists.clear();
        this.#wholeLists.set(claims.sid, { user: outcome.user, at: performance.now() });
      }
      if (outcome) return outcome;
    }
    return { user, isUnsure: user.roles_truncated };
  }

  /**
   * Gives the cookies that delete the shared ones. They sign the browser out even if Lanyard is down.
   * @param {Cookies} cookies
   */
  async logOut(cookies) {
    // As in a POST from a foreign site, which must not sign anyone out.
    if (!cookies.tokens.length && !cookies.remember.length) return [];
    const { url, logoutUrl, cookieDomain } = this.#config;
    await post(logoutUrl, cookies).catch(() => undefined);
    const domain = cookieDomain ? `; Domain=${cookieDomain}` : "";
    const secure = url.startsWith("https:") ? "; Secure" : "";
    return ["token", "rememberme"].map(
      (name) => `${name}=; Max-Age=0; Path=/${domain}; HttpOnly${secure}; SameSite=Lax`,
    );
  }

  /**
   * @param {string[]} tokens
   * @returns {Promise<Claims | undefined | typeof UNKNOWN>}
   */
  async #verify(tokens) {
    for (const token of tokens) {
      const kid = keyId(token);
      const key = kid === undefined ? undefined : await this.#keys.find(kid);
      if (key === UNKNOWN) return UNKNOWN;
      const claims = key && (await this.#decode(token, key).catch(() => undefined));
      if (claims) return claims;
    }
    return undefined;
  }

  /**
   * @param {string} token
   * @param {import("node:crypto").KeyObject} key
   */
  async #decode(token, key) {
    const { url: issuer, leeway: clockTolerance } = this.#config;
    const { payload } = await jwtVerify(token, key, {
      algorithms: ["RS256"],
      issuer,
      clockTolerance,
    });
    const { sid, exp } = payload;
    // A token with an audience was made for one app, which must not be able to use it elsewhere.
    if ("aud" in payload || typeof sid !== "string" || exp === undefined) return undefined;
    return { sid, exp, user: readUser(payload) };
  }

  /**
   * Undefined if Lanyard gave no clear answer.
   * @param {Cookies} cookies
   * @returns {Promise<Outcome | undefined>}
   */
  async #refresh(cookies) {
    const ask = async () => {
      const { refreshUrl, clientId } = this.#config;
      const { reply, body } = await post(refreshUrl, cookies, clientId);
      const setCookies = reply.headers.getSetCookie();
      if (reply.status === 200) return { user: readUser(JSON.parse(body)), setCookies };
      return reply.status === 401 ? { setCookies } : undefined;
    };
    const outcome = await ask().catch(() => undefined);
    this.#failedAt = outcome ? -Infinity : performance.now();
    return outcome;
  }
}
