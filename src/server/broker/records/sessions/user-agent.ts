/** Enough for users to tell their browsers apart, and too little to tell users apart. */
export interface UserAgent {
  browser?: string;
  system?: string;
}

// Each also claims to be some of those after it.
const BROWSERS = {
  Edge: /Edg(e|A|iOS)?\//,
  Opera: /OPR\//,
  'Samsung Internet': /SamsungBrowser\//,
  Firefox: /(Firefox|FxiOS)\//,
  Chrome: /(Chrome|CriOS)\//,
  Safari: /Safari\//,
};
const SYSTEMS = {
  iPhone: /iPhone/,
  iPad: /iPad/,
  Android: /Android/,
  ChromeOS: /CrOS/,
  Windows: /Windows/,
  macOS: /Macintosh/,
  Linux: /Linux/,
};

export function readUserAgent(header = ''): UserAgent {
  const nameIn = (names: Record<string, RegExp>): string | undefined =>
    Object.entries(names).find(([, sign]) => sign.test(header))?.[0];
  return { browser: nameIn(BROWSERS), system: nameIn(SYSTEMS) };
}
