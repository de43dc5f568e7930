// A widget for somebody else's page: it keeps to its shadow root, and adds no global.
(() => {
  const { client } = SilentToken;
  const { dataset, src } = document.currentScript;
  const root = document.getElementById(dataset.target).attachShadow({ mode: 'open' });

  function add(parent, tag, properties) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  add(root, 'link', { rel: 'stylesheet', href: new URL('widget.css', src) });
  const person = add(root, 'div', { className: 'person' });
  const avatar = add(person, 'div', { className: 'avatar', ariaHidden: 'true' });
  const words = add(person, 'div', { role: 'status' });
  const title = add(words, 'strong', { id: 'who' });
  const detail = add(words, 'span');
  const actions = add(root, 'div', { className: 'actions' });
  const note = add(root, 'p', { id: 'note', role: 'status' });

  function button(id, textContent, className, action) {
    const onclick = () => {
      note.textContent = '';
      action().catch((error) => (note.textContent = error.message));
    };
    return add(actions, 'button', { id, textContent, className, onclick });
  }

  const signIn = button('sign-in', 'Sign in', 'primary', () => client.signIn());
  const carryOn = button('continue', 'Continue', 'primary', () => client.signIn());
  const callApi = button('call-api', 'Call the API', 'primary', async () => {
    const { greeting, error } = await (await client.fetch(`${dataset.api}/greeting`)).json();
    note.textContent = greeting ?? error;
  });
  const signOut = button('sign-out', 'Sign out', '', () => client.signOut());

  function describe({ status, claims, error, cookiesBlocked }) {
    if (claims) return [claims.name ?? claims.sub, 'Signed in, with a verified token'];
    if (cookiesBlocked) return ['One click to continue', 'This browser blocks third-party cookies'];
    if (status === 'signed-out') return ['Nobody is signed in', 'Sign in at the provider once'];
    return error ? ['No token', error.code] : ['Asking the provider', ''];
  }

  function render(state) {
    const { status, claims, cookiesBlocked } = state;
    [title.textContent, detail.textContent] = describe(state);
    if (!claims) note.textContent = '';
    avatar.textContent = claims ? [...title.textContent][0] : '?';
    avatar.classList.toggle('known', Boolean(claims));
    signIn.hidden = cookiesBlocked || !['signed-out', 'error'].includes(status);
    carryOn.hidden = !cookiesBlocked;
    callApi.hidden = signOut.hidden = !claims;
  }

  client.subscribe(render);
  render(client.getState());
  // A failure shows in the state.
  client.getToken().catch(() => {});
})();
