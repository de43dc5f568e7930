// A widget for somebody else's page: it keeps to its shadow root, and adds no global.
(() => {
  const TIMEOUT_MS = 10_000;
  /** Only a broker's embed.js has translations, so this widget brings its own. */
  const BUTTON_TEXTS = {
    de: {
      loading: 'Wird geladen',
      'sign-in': 'Anmelden',
      continue: 'Weiter',
      'signing-in': 'Anmeldung läuft',
      'signed-in': 'Angemeldet als',
      'sign-out': 'Abmelden',
      error: 'Etwas ist schiefgelaufen',
      'popup-blocked': 'Erlauben Sie Pop-ups, um sich anzumelden',
      denied: 'Nicht angemeldet',
      retry: 'Erneut versuchen',
    },
    ja: {
      loading: '読み込み中',
      'sign-in': 'ログイン',
      continue: '続ける',
      'signing-in': 'ログイン中',
      'signed-in': 'ログイン中のユーザー：',
      'sign-out': 'ログアウト',
      error: '問題が発生しました',
      'popup-blocked': 'ログインするにはポップアップを許可してください',
      denied: 'ログインしていません',
      retry: '再試行',
    },
  };

  const { client } = SilentToken;
  const { dataset, src } = document.currentScript;
  const root = document.getElementById(dataset.target).attachShadow({ mode: 'open' });
  const add = (tag, properties) =>
    root.appendChild(Object.assign(document.createElement(tag), properties));

  add('link', { rel: 'stylesheet', href: new URL('widget.css', src) });
  const button = add('silent-token-button', { client });
  const callApi = add('button', { id: 'call-api', textContent: 'Call the API', hidden: true });
  const note = add('p', { id: 'note', role: 'status' });

  const [language] = navigator.language.split('-');
  for (const [name, text] of Object.entries(BUTTON_TEXTS[language] ?? {}))
    button.setAttribute(`text-${name}`, text);

  async function greet() {
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const response = await client.fetch(`${dataset.api}/greeting`, { signal });
      if (!response.ok) return `The API answered with status ${response.status}.`;
      return (await response.json()).greeting;
    } catch ({ name }) {
      if (name === 'TimeoutError') return 'The server took too long to answer.';
      return 'The server could not be reached.';
    }
  }

  let user;
  let wantedCall;

  callApi.onclick = async () => {
    note.textContent = 'Calling the API…';
    const thisCall = (wantedCall = greet());
    const text = await thisCall;
    if (thisCall === wantedCall) note.textContent = text;
  };

  client.subscribe(({ claims, cookiesBlocked }) => {
    if (claims && claims.sub === user) return;
    user = claims?.sub;
    // What was said to one user, or is still on its way to them, is not for the next.
    wantedCall = undefined;
    callApi.hidden = !claims;
    note.textContent = cookiesBlocked
      ? 'This browser blocks third-party cookies, so it takes one click.'
      : '';
  });
})();
