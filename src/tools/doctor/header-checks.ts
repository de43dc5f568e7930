import { probe, type Report, type Target } from './probe.js';

const LET_THROUGH =
  "Have the proxy leave this header out for the broker's paths. The broker sets its own.";

/** A policy's sources by directive. Of a directive that is repeated, the first counts (CSP 3, 2.2.1). */
function directivesOf(policy: string): Map<string | undefined, string[]> {
  const directives = policy
    .toLowerCase()
    .split(';')
    .map((directive) => directive.trim().split(/\s+/));
  return new Map(directives.reverse().map(([name, ...sources]) => [name, sources]));
}

/** What a policy that does not know the page's nonce keeps from working. */
function blockedBy(policy: string): string[] {
  const directives = directivesOf(policy);
  const scripts =
    directives.get('script-src-elem') ??
    directives.get('script-src') ??
    directives.get('default-src');
  // A nonce, a hash or 'strict-dynamic' cancels 'unsafe-inline' (CSP 3, 6.7.3.2).
  const allowsInline =
    !scripts ||
    (scripts.includes("'unsafe-inline'") &&
      !scripts.some((source) => /^'(nonce-|sha|strict-dynamic)/.test(source)));
  // A form's answer redirects to the provider, or to any customer's site.
  const allowsForms =
    directives.get('form-action')?.some((source) => source === '*' || source === 'https:') ?? true;
  const isSandboxed = directives.has('sandbox');
  return [
    ...(isSandboxed || !allowsInline ? ['scripts'] : []),
    ...(isSandboxed || !allowsForms ? ['forms'] : []),
  ];
}

/** Looks for headers that a proxy has put on the broker's replies, and that keep its pages from working. */
export async function checkProxyHeaders(target: Target, report: Report): Promise<void> {
  const query = new URLSearchParams({ client_id: target.clientId }).toString();
  // This page only asks whether to sign out.
  const page = await probe(target, `${target.authority}/logout?${query}`, { redirect: 'manual' });
  const script = await probe(target, `${target.authority}/embed.js?${query}`);
  // The other checks have said why.
  if (page.status !== 200) return;

  const findings: Parameters<Report>[] = [];
  const policies = page.headers.get('content-security-policy')?.split(',') ?? [];
  const nonce = /nonce="([\w-]+)"/.exec(page.text)?.[1];
  const blocked = new Set(
    policies.filter((policy) => !policy.includes(`'nonce-${nonce}'`)).flatMap(blockedBy),
  );
  if (blocked.size) {
    const finding = `a proxy's Content-Security-Policy blocks the ${[...blocked].join(' and ')} of the broker's pages`;
    findings.push(['fail', 'headers', finding, LET_THROUGH]);
  }
  // Browsers ignore each of the next two headers if it has two values, so only a replacement does harm.
  if (/^(same-origin|noopener)[^,]*$/.test(page.headers.get('cross-origin-opener-policy') ?? '')) {
    const finding =
      "a proxy's Cross-Origin-Opener-Policy cuts the popup off, so a site with no return page cannot sign in";
    findings.push(['warn', 'headers', finding, LET_THROUGH]);
  }
  if (/^same-(origin|site)$/.test(script.headers.get('cross-origin-resource-policy') ?? '')) {
    const finding =
      "a proxy's Cross-Origin-Resource-Policy keeps other sites from loading embed.js";
    findings.push(['fail', 'headers', finding, LET_THROUGH]);
  }
  if (!findings.length)
    report('pass', 'headers', "no proxy's header is in the way of the broker's pages");
  for (const finding of findings) report(...finding);
}
