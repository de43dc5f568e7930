// What the pages show. Any text here may be a customer's or a user's, and must stay text.

/** What a site's tokens can hold. They always have the user's id, which `openid` stands for. */
export interface Disclosure {
  /** The provider's scopes, such as `openid`, `profile` and `email`. */
  scopes: string[];
  /** The claims that come whatever the scopes, such as `roles`. */
  claims: string[];
  /** The APIs that the site may call as the user, by URL or URN, each with its scopes. */
  apis: { id: string; scopes: string[] }[];
}

export interface SiteView {
  /** The page's real origin. Its host is always shown. */
  origin: string;
  /** What the customer calls itself. */
  name?: string;
  /** The other origins and patterns that a consent for this site covers. */
  alsoOn?: string[];
}

/** The provider may have given neither a name nor an email. */
export interface UserView {
  sub: string;
  name?: string;
  email?: string;
}

/** Its form posts `fields`, and `answer` as `allow` or `deny`, to `action`. */
export interface ConsentView {
  site: SiteView;
  user: UserView;
  disclosure: Disclosure;
  action: string;
  fields: Record<string, string>;
  otherAccountUrl: string;
  accountUrl: string;
}

/** A page about a site that names no user. Its form posts as the consent page's does. */
export type SiteQuestionView = Pick<ConsentView, 'site' | 'action' | 'fields'>;

/** Each of its forms posts `fields`, and `site` (a `clientId`) or `browser` (an `id`), to `action`. */
export interface AccountView {
  user: UserView;
  /** Times are in seconds since the epoch. A site that needs no consent has no `agreedAt`. */
  sites: (SiteView & { clientId: string; disclosure: Disclosure; agreedAt?: number })[];
  /** `browser` and `system` are such as `Firefox` and `Android`, where they are known. */
  browsers: {
    id: string;
    browser?: string;
    system?: string;
    signedInAt: number;
    isThis: boolean;
  }[];
  action: string;
  fields: Record<string, string>;
  /** What the visitor has just removed. */
  removed?: 'site' | 'browser';
}
