// A stand-in for GitHub's OAuth service and API, with the quirks of the real one.

import { createHash, randomUUID } from "node:crypto";
import { text } from "node:stream/consumers";
import { listen, sendPage } from "./sites.js";

const CLIENT = { client_id: "lanyard", client_secret: "github-test-secret" };

function sendJson(response, status, body) {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

export class GitHub {
  /** Who is signed in there. The address is private, so the profile does not show it. */
  profile = { id: 583231, login: "noor-dev", name: "Noor Haddad", email: null };
  emails = [
    { email: "old@home.example", primary: false, verified: true, visibility: null },
    { email: "noor@uni.example", primary: true, verified: true, visibility: "private" },
  ];
  /** A test may change this, as if the operator had made a new secret. */
  secret = CLIENT.client_secret;
  #codes = new Map();
  #tokens = new Set();

  static async start() {
    const github = new GitHub();
    const { port, stop } = await listen((request, response) => github.#answer(request, response));
    return Object.assign(github, { url: `http://127.0.0.1:${port}`, stop });
  }

  /** The section for Lanyard's settings. */
  get toml() {
    return `
      [providers.github]
      client_id = "${CLIENT.client_id}"
      client_secret = "${CLIENT.client_secret}"
      authorize_url = "${this.url}/login/oauth/authorize"
      token_url = "${this.url}/login/oauth/access_token"
      api_url = "${this.url}"
    `;
  }

  async #answer(request, response) {
    const url = new URL(request.url, this.url);
    const form = new URLSearchParams(await text(request));
    switch (`${request.method} ${url.pathname}`) {
      case "GET /login/oauth/authorize": {
        const choices = `<button name="allow">Authorize</button><button>Cancel</button>`;
        return sendPage(response, 200, "Authorize", `<form method="post">${choices}</form>`);
      }
      case "POST /login/oauth/authorize": {
        const location = this.#decide(url.searchParams, form.has("allow"));
        return response.writeHead(302, { location }).end();
      }
      case "POST /login/oauth/access_token": {
        // Errors too come with 200, and nothing is JSON unless that is asked for.
        const reply = this.#exchange(form);
        if (request.headers.accept?.includes("json")) return sendJson(response, 200, reply);
        response.writeHead(200, { "content-type": "application/x-www-form-urlencoded" });
        return response.end(new URLSearchParams(reply).toString());
      }
      case "GET /user":
        return this.#api(request, response, this.profile);
      case "GET /user/emails":
        return this.#api(request, response, this.emails);
      default:
        return sendJson(response, 404, { message: "Not Found" });
    }
  }

  #decide(query, allowed) {
    const back = new URL(query.get("redirect_uri"));
    back.searchParams.set("state", query.get("state"));
    if (allowed) {
      const code = randomUUID();
      this.#codes.set(code, query);
      back.searchParams.set("code", code);
    } else {
      back.searchParams.set("error", "access_denied");
    }
    return back.href;
  }

  #exchange(form) {
    if (form.get("client_id") !== CLIENT.client_id || form.get("client_secret") !== this.secret) {
      return { error: "incorrect_client_credentials" };
    }
    const query = this.#codes.get(form.get("code"));
    this.#codes.delete(form.get("code"));
    const verifier = form.get("code_verifier") ?? "";
    const challenge = createHash("sha256").update(verifier).digest("base64url");
    if (query?.get("code_challenge") !== challenge) return { error: "bad_verification_code" };
    if (query.get("redirect_uri") !== form.get("redirect_uri")) {
      return { error: "redirect_uri_mismatch" };
    }
    const access_token = randomUUID();
    this.#tokens.add(`Bearer ${access_token}`);
    return { access_token, token_type: "bearer", scope: query.get("scope").replaceAll(" ", ",") };
  }

  #api({ headers }, response, body) {
    if (!headers["user-agent"]) return sendJson(response, 403, { message: "No User-Agent" });
    if (this.#tokens.has(headers.authorization)) return sendJson(response, 200, body);
    return sendJson(response, 401, { message: "Bad credentials" });
  }
}
