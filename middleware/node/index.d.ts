import type { RequestHandler } from "express";

/** The signed-in user, which a guard puts in `req.user`. */
export interface User {
  /** Never changes, so key your records on it. */
  id: string;
  /** The user's own word, as are the next two. */
  firstname: string;
  /** May be empty. */
  lastname: string;
  /** Unique, but the user can change it. */
  username: string;
  /** The primary address, which the user has proved. */
  email: string;
  /** Universal roles and those of every site. */
  roles: string[];
  /** Whether `roles` is incomplete, which it is only while Lanyard cannot be reached. */
  roles_truncated: boolean;
  /** How they signed in. It holds `mfa` after a passkey or a second step. */
  amr: string[];
}

export interface Options {
  /** Where the `LANYARD_*` variables are read. The default is `process.env`. */
  env?: Readonly<Record<string, string | undefined>>;
}

/** A question about one of the site's resources. */
export interface Check {
  /** Undefined for a visitor. */
  user: Pick<User, "id"> | undefined;
  action: "create" | "read" | "update" | "delete" | "list";
  path: string;
  /** The default is `draft`. */
  state?: "draft" | "published" | "private" | "archived";
  /** Before this, a published resource is not public. */
  publishAt?: Date;
  /** For `create`: whether the parent is closed to new children. */
  closed?: boolean;
}

/** A site's link to Lanyard. */
export interface Lanyard {
  /** Admits anyone who is signed in. */
  signedIn(): RequestHandler;
  /** Admits a holder of any one of `roles`. With no roles, it admits nobody. */
  require(...roles: string[]): RequestHandler;
  /** Like `require`, but a user who is refused a page is led to Lanyard, to ask for access. */
  requireOrAsk(...roles: string[]): RequestHandler;
  /** Admits anyone who signed in with a passkey or a second step, and leads others to set one up. */
  secondStep(): RequestHandler;
  /** Admits visitors too, for whom `req.user` is undefined. */
  optional(): RequestHandler;
  /** A POST handler that signs the user out of every site, and then leads to `/`. */
  logout(): RequestHandler;
  /** Whether it is allowed. Rejects if Lanyard gives no answer. */
  may(check: Check): Promise<boolean>;
  /** The same for up to 200 questions in one call, as for a listing. */
  mayAll(checks: readonly Check[]): Promise<boolean[]>;
}

/** Make one and share it, since it holds caches. Throws if a setting is missing or wrong. */
export function lanyard(options?: Options): Lanyard;

type LanyardUser = User;

// In the form that Passport's types use, so that a project can have both.
declare global {
  namespace Express {
    interface User extends LanyardUser {}
    interface Request {
      user?: User | undefined;
    }
  }
}
