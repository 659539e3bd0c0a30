import { restrictCaching } from "./caching.js";
import { readConfig } from "./config.js";
import { ask } from "./permissions.js";
import { Sessions, readCookies } from "./session.js";

/** @import { Request, RequestHandler, Response } from "express" */
/** @import { User } from "../index.js" */
/** @import { Outcome } from "./session.js" */

/** @param {User} [user] */
const hasSecondStep = (user) => !!user?.amr.includes("mfa");

/** @type {(roles: string[]) => (user?: User) => boolean} */
const hasAnyRole = (roles) => {
  if (roles.some((role) => typeof role !== "string")) {
    throw new TypeError('Give each role as a string: require("editor", "admin").');
  }
  return (user) => roles.some((role) => user?.roles.includes(role));
};

/** @type {typeof import("../index.js").lanyard} */
export const lanyard = ({ env = process.env } = {}) => {
  const config = readConfig(env);
  const sessions = new Sessions(config);
  /**
   * What an outer guard found. `req.user` would not do, since any middleware may write that.
   * @type {WeakMap<Request, Outcome>}
   */
  const outcomes = new WeakMap();

  /** @type {(req: Request, res: Response) => Promise<Outcome>} */
  const identify = async (req, res) => {
    let outcome = outcomes.get(req);
    if (!outcome) {
      restrictCaching(res);
      outcome = await sessions.identify(readCookies(req.headers.cookie));
      outcomes.set(req, outcome);
      if (outcome.setCookies?.length) res.append("Set-Cookie", outcome.setCookies);
    }
    return outcome;
  };

  /**
   * A user who is refused a page is led to ask for one of `rolesToAskFor`, if there are any.
   * @type {(admits: (user?: User) => boolean, rolesToAskFor?: string[]) => RequestHandler}
   */
  const guard = (admits, rolesToAskFor) => (req, res, next) => {
    // Express 4 does not look at a handler's promise.
    identify(req, res)
      .then((outcome) => {
        if (!admits(outcome.user)) {
          if (rolesToAskFor?.length && outcome.user && !outcome.isUnsure && isPage(req))
            return leadToAsk(req, res, config.url, rolesToAskFor);
          return refuse(req, res, outcome, config.loginUrl, admits === hasSecondStep);
        }
        // A copy, so that a handler's changes reach neither the cache nor a later guard.
        req.user = structuredClone(outcome.user);
        next();
      })
      .catch(next);
  };

  return {
    signedIn: () => guard((user) => user !== undefined),
    secondStep: () => guard(hasSecondStep),
    optional: () => guard(() => true),
    require: (...roles) => guard(hasAnyRole(roles)),
    requireOrAsk: (...roles) => guard(hasAnyRole(roles), roles),
    may: async (check) => (await ask(config, [check]))[0] === true,
    mayAll: (checks) => ask(config, checks),
    logout: () => (req, res, next) => {
      restrictCaching(res);
      // A link on a foreign site carries the cookies, and must not sign anyone out.
      if (req.method !== "POST") return void res.set("Allow", "POST").sendStatus(405);
      sessions
        .logOut(readCookies(req.headers.cookie))
        .then((deletions) => {
          // An outer guard may have just renewed the token.
          const renewed = outcomes.get(req)?.setCookies ?? [];
          const earlier = [res.get("Set-Cookie") ?? []].flat();
          const kept = earlier.filter((cookie) => !renewed.includes(cookie));
          res.set("Set-Cookie", [...kept, ...deletions]);
          res.status(303).set("Location", "/").end();
        })
        .catch(next);
    },
  };
};

/**
 * @param {Request} req
 * @param {Response} res
 * @param {Outcome} outcome
 * @param {string} loginUrl
 * @param {boolean} forSecondStep
 */
function refuse(req, res, { user, isUnsure }, loginUrl, forSecondStep) {
  const stepsUp = forSecondStep && user !== undefined;
  /** @type {(status: number, msg: string) => void} */
  const answer = (status, msg) => {
    if (isPage(req)) res.status(status).type("text/plain").send(msg);
    else res.status(status).json({ err: true, msg });
  };
  if (isUnsure && !stepsUp) {
    res.set("Retry-After", "5");
    answer(503, "Sign-in is not available. Try again shortly.");
  } else if (user && !stepsUp) {
    answer(403, "You lack the role that this needs.");
  } else if (isPage(req)) {
    const query = new URLSearchParams({ serviceURL: address(req) });
    res
      .status(302)
      .set("Location", `${loginUrl}${stepsUp ? "/step-up" : ""}?${query}`)
      .end();
  } else {
    answer(401, stepsUp ? "This needs two-step sign-in." : "Sign in first.");
  }
}

/**
 * @param {Request} req
 * @param {Response} res
 * @param {string} lanyardUrl
 * @param {string[]} roles
 */
function leadToAsk(req, res, lanyardUrl, roles) {
  const query = new URLSearchParams({ role: roles.join(","), serviceURL: address(req) });
  res.status(302).set("Location", `${lanyardUrl}/access?${query}`).end();
}

/**
 * Only a page can follow a redirect to the sign-in form.
 * @param {Request} req
 */
function isPage(req) {
  const mode = req.get("sec-fetch-mode");
  // A service worker that passes a navigation on makes it "same-origin".
  if (mode === undefined || mode === "same-origin")
    return !!req.get("accept")?.includes("text/html");
  return mode === "navigate";
}

/**
 * A proxy's headers are believed without `trust proxy`, since Lanyard checks where it sends people.
 * @param {Request} req
 */
function address(req) {
  /** @param {string} name */
  const forwarded = (name) =>
    req.get("forwarded")?.match(new RegExp(`(?:^|[;,])\\s*${name}="?([^";,\\s]+)`, "i"))?.[1] ??
    req.get(`x-forwarded-${name}`)?.split(",")[0].trim();
  const host = forwarded("host") || req.get("host") || "localhost";
  return `${forwarded("proto") || req.protocol}://${host}${strippedPrefix(req)}${req.originalUrl}`;
}

/**
 * What a proxy took off the front of the path. Some proxies name a prefix and leave it on.
 * @param {Request} req
 */
function strippedPrefix(req) {
  const named = req.get("x-forwarded-prefix")?.split(",")[0].trim() ?? "";
  const prefix = named.match(/^\/[\w/.~%-]*$/) ? named.replace(/(?<!\/)\/+$/, "") : "";
  const isLeftOn = `${req.originalUrl.split("?")[0]}/`.startsWith(`${prefix}/`);
  return isLeftOn ? "" : prefix;
}
