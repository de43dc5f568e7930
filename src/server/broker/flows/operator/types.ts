/** What the broker keeps of a user. Times are in seconds since the epoch. */
export interface BrokerUser {
  sub: string;
  /** What the log's records call this user. It changes with the first of the broker's secrets. */
  pseudonym?: string;
  /** One for each browser in which the user is signed in, the newest first. */
  sessions: {
    /** The `sid` of its tokens. */
    id: string;
    signedInAt: number;
    endsAt: number;
    /** Such as `Firefox` and `Android`, where they are known. */
    browser?: string;
    system?: string;
    /** Where the user has signed in with it. */
    sites: { clientId: string; origin: string }[];
  }[];
  /** The sites that the user has agreed to, the newest first, and what to. */
  sites: {
    clientId: string;
    origin: string;
    name?: string;
    agreedAt: number;
    scopes: string[];
    resources: string[];
    claims: string[];
  }[];
}

/** The operator's calls. Each is logged, rejects if the store fails, and can safely be made again. */
export interface BrokerOperations {
  readonly users: {
    /** The user's sessions and sites, and no token. Both are empty for an unknown user. */
    readonly get: (sub: string) => Promise<BrokerUser>;
    readonly signOut: {
      /** Ends the user's session in the one browser that has this session of your own login, or of the provider's. */
      (sub: string, only: { sid?: string | undefined }): Promise<void>;
      /** Ends every session of the user, and revokes its grants. */
      (sub: string): Promise<void>;
    };
    /** Signs the user out, and deletes all that is kept of them. */
    readonly forget: (sub: string) => Promise<void>;
  };
  readonly keys: {
    /** Withdraws the signing keys in every process, and signs nobody out. It takes a second or two. */
    readonly replace: () => Promise<void>;
  };
}
