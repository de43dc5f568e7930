/** Follows the authority to make the discovery URL (OpenID Connect Discovery 4). */
export const DISCOVERY_PATH = '/.well-known/openid-configuration';

/** Parses a URL; `undefined` where it is none. */
export function parseUrl(value: unknown, base?: string): URL | undefined {
  try {
    return new URL(value as string, base);
  } catch {
    return;
  }
}

/** Whether the host is this machine by definition (Secure Contexts 3.1). */
export function isLoopback(url: URL): boolean {
  return /^((.+\.)?localhost|127(\.\d+){3}|\[::1])$/.test(url.hostname);
}

/** Parses a URL that may carry tokens: https, or http on loopback, with no credentials in it. */
export function parseSecureUrl(value: unknown): URL | undefined {
  const url = parseUrl(value);
  const secure =
    url && (url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url)));
  return secure && !url.username && !url.password ? url : undefined;
}

/** Drops one final slash. */
export function withoutFinalSlash(text: string): string {
  return text.replace(/\/$/, '');
}

/** A path as lenient routers compare it: letter case and a final slash aside. */
export function routeOf(path: string): string {
  return withoutFinalSlash(path).toLowerCase();
}

/** A configured path, which may or may not repeat the path that `publicUrl` is mounted under. */
export function pathUnder(publicUrl: URL, path: string): string {
  const base = withoutFinalSlash(publicUrl.pathname);
  return path.toLowerCase().startsWith(`${base.toLowerCase()}/`) ? path : base + path;
}
