import { signInPathOf } from '../../protocol/index.js';
import { probe, refusalIn, type Probe, type Report, type Target } from './probe.js';

/** What a browser asks for. `fetch` decodes each of them once, as a browser does. */
const ENCODINGS = 'gzip, deflate, br';
const SCRIPT_TYPE = /^\s*(text|application)\/(x-)?(java|ecma)script\s*(;|$)/i;
/** The script's first and last bytes, and a name that lies between them. */
const WHOLE_SCRIPT = /^\(function\(EMBEDDED\)\{[^]*silent-token-button[^]*\}\);\s*$/;
const PASS_IT_ON =
  'Have your proxy or framework pass this path on to the server, and its reply back unchanged.';

/** Why a browser would not run this reply, and the fix. */
function findFlaw({ text, headers }: Probe): [finding: string, fix: string] | undefined {
  if (text.startsWith('\x1f')) {
    return [
      'is still compressed after a browser has decoded it',
      'Update silent-token. If that does not help, a proxy drops Content-Encoding or compresses twice.',
    ];
  }
  if (!WHOLE_SCRIPT.test(text)) {
    return ['is not the whole script', PASS_IT_ON];
  }
  const type = headers.get('content-type') ?? '';
  if (!SCRIPT_TYPE.test(type))
    return [`has the type "${type}", which browsers do not run`, 'Let its Content-Type through.'];
}

/** Loads the script that pages embed, and reads it. */
export async function checkEmbed(
  target: Target,
  endpoint: URL,
  isBroker: boolean,
  report: Report,
): Promise<void> {
  const folder = isBroker ? target.authority : endpoint.origin + signInPathOf(endpoint.pathname);
  const url = `${folder}/embed.js?client_id=${encodeURIComponent(target.clientId)}`;
  const reply = await probe(target, url, { headers: { 'accept-encoding': ENCODINGS } });
  if (reply.status === 200) {
    const flaw = findFlaw(reply);
    if (!flaw) return report('pass', 'embed.js', url);
    // Without a broker the path may be the provider's, which may answer anything with a page.
    if (isBroker || !/html/i.test(reply.headers.get('content-type') ?? ''))
      return report('fail', 'embed.js', `${url} ${flaw[0]}`, flaw[1]);
  }

  const said = refusalIn(reply);
  const isOurs = isBroker || !reply.status || reply.fields?.error_description;
  // A provider may have the JSON mode alone, and its pages a script of their own.
  if (!isOurs) return;
  report(
    isBroker ? 'fail' : 'warn',
    'embed.js',
    said || `${url} ${reply.summary}`,
    said
      ? `The server refuses the script for ${target.clientId}. Mend what it names; its log may say more.`
      : PASS_IT_ON,
  );
}
