import fc from 'fast-check';
import { createBroker } from 'silent-token/broker';
import { describe, expect, test } from 'vitest';
import { A, API, BROKER, CONFIG, makeFolder, setUpBroker } from '../support/broker.js';
import { CLIENT_SECRET, SECRET } from '../support/process.js';

const UNLISTED = '/connect/authorize/silent-token?client_id=widget&silent_token_origin=x';
const CONFIRM = '/logout?client_id=widget';
const PAGES = [
  UNLISTED,
  CONFIRM,
  '/logout',
  '/callback',
  '/callback?state=x',
  '/account',
  '/consent',
];

async function pageAt({ call }, path, accepted = '') {
  const response = await call(path, { headers: { 'accept-language': accepted } });
  const html = await response.text();
  const [, lang, dir] = /<html lang="(.*?)" dir="(.*?)">/.exec(html);
  return { html, lang, dir, title: /<h1>(.*)<\/h1>/.exec(html)[1], headers: response.headers };
}

const creating = (options) => () =>
  createBroker({
    ...CONFIG,
    ...{ store: makeFolder(), secret: SECRET, clientSecret: CLIENT_SECRET },
    ...options,
  });

describe('the brand', () => {
  test('is on every page as text, and lets in images from the origin of its logo alone', async () => {
    const brand = { name: ' A <b> & Co ', logoUrl: 'https://cdn.test/l.svg?a&b', accent: ' #0A7' };
    const world = setUpBroker({ brand });
    for (const path of PAGES) {
      const { html, headers } = await pageAt(world, path);
      expect(html).toContain('<bdi>A &lt;b&gt; &amp; Co</bdi>');
      expect(html).toContain('<img src="https://cdn.test/l.svg?a&amp;b"');
      expect(html).toContain('--accent:#00aa77');
      expect(headers.get('content-security-policy')).toMatch(
        /^default-src 'none'; script-src ('nonce-[\w-]+'); style-src \1; img-src https:\/\/cdn.test; .*frame-ancestors 'none'$/,
      );
    }
  });

  test.each([
    [{ accent: '#0a7}body{display:none' }, 'brand.accent must be a colour of 3 or 6 hex digits'],
    [{ accent: '#00aa7780' }, 'brand.accent must be'],
    [{ accent: '' }, 'brand.accent must be'],
    [{ logoUrl: 'http://cdn.test/l.svg' }, 'brand.logoUrl must be an https URL'],
    [{ logoUrl: 'https://user:word@cdn.test/l.svg' }, 'brand.logoUrl must be'],
    [{ logoUrl: 'https://cdn.test;sandbox/l.svg' }, 'brand.logoUrl must be'],
    [{ name: ' ' }, 'brand.name must not be empty'],
    [{ logo: 'x' }, 'brand.logo is not a field'],
  ])('%j is refused', (brand, message) => expect(creating({ brand })).toThrow(message));

  test('keeps text readable with any accent, in both schemes', async () => {
    const luminance = (hex) =>
      [0.2126, 0.7152, 0.0722].reduce((sum, weight, index) => {
        const share = parseInt(hex.substr(2 * index, 2), 16) / 255;
        return sum + weight * (share <= 0.04045 ? share / 12.92 : ((share + 0.055) / 1.055) ** 2.4);
      }, 0);
    const contrast = (...colors) => {
      const [dark, light] = colors.map(luminance).sort((one, other) => one - other);
      return (light + 0.05) / (dark + 0.05);
    };
    const world = setUpBroker();
    const random = fc.sample(fc.stringMatching(/^[0-9a-f]{6}$/), { seed: 1, numRuns: 30 });
    for (const accent of ['000000', 'ffffff', '757575', '777777', 'ffff00', '0000ff', ...random]) {
      await world.restart({ brand: { accent: `#${accent}` } });
      const { html } = await pageAt(world, UNLISTED);
      const values = (name) =>
        [...html.matchAll(new RegExp(`--${name}:#(\\w{6})`, 'g'))].map(([, hex]) => hex);
      const inks = values('ink').slice(-2);
      const pairs = [
        [accent, values('on-accent').at(-1)],
        ...['card', 'well'].flatMap((name) => inks.map((ink, dark) => [ink, values(name)[dark]])),
      ];
      for (const pair of pairs) expect(contrast(...pair), accent).toBeGreaterThanOrEqual(4.5);
    }
  });
});

describe('the language of a page', () => {
  test.each([
    ['', '', 'en', 'Sign out everywhere?'],
    ['de', 'fr', 'de', 'Überall abmelden?'],
    ['tlh FR-ca de', '', 'fr', 'Se déconnecter partout\u00a0?'],
    ['pt_br', '', 'pt', 'Sair de todos os sites?'],
    ['en-GB de', 'de', 'en', 'Sign out everywhere?'],
    ['tlh', 'nl, de;q=0.5, es-419;q=0.8', 'es', '¿Cerrar sesión en todas partes?'],
    ['', 'de;q=0, JA_jp', 'ja', 'すべてのサイトからログアウトしますか？'],
    ['"><b> __proto__ constructor', '*, ;;;q=x', 'en', 'Sign out everywhere?'],
  ])('for ui_locales "%s" and Accept-Language "%s" is %s', async (asked, accepted, lang, title) => {
    const path = `${CONFIRM}&ui_locales=${encodeURIComponent(asked)}`;
    expect(await pageAt(setUpBroker(), path, accepted)).toMatchObject({ lang, title, dir: 'ltr' });
  });

  test("can be one of the operator's, whose gaps its parent and then English fill", async () => {
    const world = setUpBroker({
      texts: {
        en: { 'confirmSignOut.confirm': 'Leave' },
        de_at: { 'confirmSignOut.title': '<i>Servus</i>' },
        ar: { 'confirmSignOut.title': 'خروج' },
        'zh-CN': { 'confirmSignOut.title': '退出' },
        'zh-TW': { 'confirmSignOut.title': '登出' },
      },
    });
    const inLanguage = (tag) => pageAt(world, CONFIRM, tag);
    expect(await inLanguage('de-AT')).toMatchObject({
      lang: 'de-AT',
      title: '&lt;i&gt;Servus&lt;/i&gt;',
      html: expect.stringContaining('>Abmelden<'),
    });
    expect(await inLanguage('ar-EG')).toMatchObject({
      dir: 'rtl',
      title: 'خروج',
      html: expect.stringMatching(/This signs you out.*>Leave</),
    });
    const chosen = await Promise.all(['de-CH', 'zh', 'zh-HK'].map(inLanguage));
    expect(chosen.map(({ lang }) => lang)).toEqual(['de', 'zh-CN', 'zh-TW']);
  });

  test.each([
    [{ de: { 'consent.alow': 'Ja' } }, /\["consent.alow"] is not the name.*consent.allow/],
    [{ de: { allow: 'Ja' } }, /is not the name.*begins with.*consent/],
    [{ de: { 'scope.order': 'x' } }, /is not the name.*scope.orders.*config lists it/],
    [{ de: { 'api.https://api.other.test': 'x' } }, /is not the name.*api.widget.test/],
    [{ de: { 'over.back': 'Zu {hots}' } }, 'must be a text with {host}'],
    [{ de: { 'over.back': 'Zurück' } }, 'must be a text with {host}'],
    [{ de: { 'consent.allow': 'Ja {host' } }, 'must be a text with no braces'],
    [{ de: { 'gets.id': ' ' } }, 'must not be empty'],
    [{ german: {} }, 'texts.german must be named by a language tag'],
    [{ 'pt-BR': {}, pt_br: {} }, 'the only entry for pt-BR'],
  ])('texts of %j are refused', (texts, message) => expect(creating({ texts })).toThrow(message));
});

test("the consent page has the operator's words for a scope, a claim and an API", async () => {
  const widget = { ...CONFIG.clients.widget, consent: true, claims: ['plan'] };
  const { alice } = setUpBroker({
    clients: { widget },
    texts: {
      en: { 'scope.orders': 'Your orders', 'claim.plan': 'Your plan' },
      de: { 'scope.orders': 'Ihre Bestellungen', [`api.${API}/`]: 'Ihre Notizen' },
    },
  });
  const query = new URLSearchParams({
    ...{ client_id: 'widget', response_type: 'id_token', silent_token_origin: A },
    ...{ state: 's'.repeat(43), code_challenge: 'c'.repeat(43), ui_locales: 'de' },
  });
  const { html } = await alice.navigate(`${BROKER}/connect/authorize/silent-token?${query}`);
  expect([...html.matchAll(/<\/svg><div>(.*?)<\/div>/g)].map(([, item]) => item)).toEqual([
    'Die ID Ihres Kontos, die auf jeder Website gleich ist',
    'Wann und wie Sie sich angemeldet haben',
    'Die Gruppen, denen Sie angehören',
    'Ihre Bestellungen',
    expect.stringMatching(/^Ihr Profil/),
    'Your plan',
    'Ihre Notizen',
  ]);
});

test("the operator's fix is not among a page's words", async () => {
  const { html } = await pageAt(setUpBroker(), UNLISTED);
  expect(html).toContain('Please tell the people who run it.');
  expect(html).not.toContain('clients[');
});

describe('embed.js', () => {
  async function embedded({ call }, query) {
    const headers = { 'accept-language': 'fr' };
    const source = await (await call(`/embed.js?client_id=widget${query}`, { headers })).text();
    const { language } = JSON.parse(source.slice(source.lastIndexOf('})(') + 3, -3));
    return { source, ...language };
  }

  test("has the button's texts in the one language that its URL asks for", async () => {
    const { source, tag, texts } = await embedded(setUpBroker(), '&lang=DE_at');
    expect([tag, texts['sign-in'], Object.keys(texts).length]).toEqual(['de', 'Anmelden', 10]);
    expect(source).not.toMatch(/Se connecter|Erlaubt am/);
  });

  test.each(['', '&lang=tlh', '&lang=%3C/script%3E'])('is English with "%s"', async (query) => {
    const world = setUpBroker({ texts: { en: { 'button.sign-in': 'Log in' } } });
    const { tag, texts } = await embedded(world, query);
    expect([tag, texts]).toEqual(['', { 'sign-in': 'Log in' }]);
  });
});

test("a sign-in's last page follows the ui_locales of its first", async () => {
  const world = setUpBroker();
  await world.alice.load(A).signIn({ params: { ui_locales: 'ja' } });
  expect(world.seen.filter((reply) => reply.includes('<html lang="ja"'))).toHaveLength(1);
});
