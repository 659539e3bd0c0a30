// Stand-ins for Discord, CTU, WeChat and UCL, which approve every sign-in at once. They only lead
// to Lanyard's pages: tests/it checks what Lanyard sends to each.

import { listen } from "./sites.js";

const STUDENT = { ok: true, upi: "lixxx01", cn: "zcabli", email: "zcabli@ucl.ac.uk" };
const TOKEN = { ok: true, access_token: "token", token: "token", token_type: "bearer" };

export class Community {
  /** Who is signed in at Discord. */
  discordUser = { id: "101", username: "mira.sen" };
  /** The role ids of each member of the Discord server. */
  members = new Map();
  /** Whether the bot may give roles. */
  botMayManage = true;
  #held;

  static async start() {
    const community = new Community();
    const { port, stop } = await listen((request, response) =>
      community.#answer(request, response),
    );
    return Object.assign(community, { url: `http://127.0.0.1:${port}`, stop });
  }

  /** The sections for Lanyard's settings. Every URL is set, or a preset would name the real one. */
  get toml() {
    const section = (kind) => `
      [providers.${kind}]
      client_id = "lanyard"
      client_secret = "community-test-secret"
      token_url = "${this.url}/${kind}/token"
      api_url = "${this.url}/${kind}"
      ${kind === "wechat" ? "" : `authorize_url = "${this.url}/${kind}/authorize"`}
    `;
    return `
      ${["discord", "ctu", "ucl", "wechat"].map(section).join("")}
      [discord]
      guild_id = "7"
      bot_token = "bot-token"
      institution = "ctu"
      invite_url = "${this.url}/invite"
      roles = { ctu_user = "1", member = "2" }
    `;
  }

  /** The bot's calls get no answer until the returned function is called. */
  holdBot() {
    let release;
    this.#held = new Promise((resolve) => (release = resolve));
    return release;
  }

  async #answer(request, response) {
    const { pathname, searchParams: query } = new URL(request.url, this.url);
    if (pathname.endsWith("/authorize")) {
      const back = new URL(query.get("redirect_uri"));
      back.search = new URLSearchParams({ code: "code", state: query.get("state") });
      return response.writeHead(302, { location: back.href }).end();
    }
    const [status, body] = await this.#reply(pathname);
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  }

  #reply(path) {
    const member = path.match(/^\/discord\/guilds\/7\/members\/(\d+)(?:\/roles\/(\d+))?$/);
    if (member) return this.#bot(member[1], member[2]);
    const body = {
      "/discord/token": TOKEN,
      "/discord/users/@me": this.discordUser,
      "/ctu/token": TOKEN,
      "/ctu/check_token": { client_id: "lanyard", user_name: "senmira" },
      "/ctu/usermap/v1/people/senmira": { firstName: "Mira", lastName: "Sen", roles: [] },
      "/ucl/token": TOKEN,
      "/ucl/oauth/user/data": STUDENT,
      "/wechat/token": { openid: "openid-li", session_key: "wechat-session-key" },
    }[path];
    return body ? [200, body] : [404, {}];
  }

  async #bot(id, role) {
    await this.#held;
    const roles = this.members.get(id);
    if (!roles) return [404, { code: 10007, message: "Unknown Member" }];
    if (!role) return [200, { roles }];
    if (!this.botMayManage) return [403, { code: 50013, message: "Missing Permissions" }];
    roles.push(role);
    return [204];
  }
}
