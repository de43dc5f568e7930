const STYLE = `:root{color-scheme:light dark}
body{font:16px/1.5 system-ui,sans-serif;max-width:21rem;margin:14vh auto 0;padding:0 1.5rem}
h1{font-size:1.4rem;margin:0}p{opacity:.75;margin:.25rem 0 1.5rem}label{font-weight:600}
input,button{font:inherit;box-sizing:border-box;width:100%;margin-top:.5rem;padding:.6rem .8rem;border:1px solid #8888;border-radius:.5rem}
button{cursor:pointer;background:none}button[name=login]{background:#4338ca;border-color:#4338ca;color:#fff;margin-top:1rem}`;

/** The field shows this as a placeholder, because what is typed would be added to a value. */
export const DEFAULT_NAME = 'Demo User';

/** Only fixed text goes into these pages. */
function page(status: number, title: string, content: string): Response {
  const html = `<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title><style>${STYLE}</style><h1>${title}</h1>${content}</html>`;
  return new Response(html, { status, headers: { 'content-type': 'text/html; charset=utf-8' } });
}

/** The form posts to the page's own URL, whose query is the authorize request. */
export function loginPage(): Response {
  return page(
    200,
    'Sign in',
    `<p>This is a mock provider: any name will do.</p>
<form method="post"><label>Name<input name="name" placeholder="${DEFAULT_NAME}" autofocus></label>
<button name="login">Sign in</button><button name="cancel">Cancel</button></form>`,
  );
}

export function signedInPage(): Response {
  return page(200, 'Signed in', '<p>You can go back to your page.</p>');
}

export function signedOutPage(): Response {
  return page(200, 'Signed out', '<p>Your session at the mock provider has ended.</p>');
}

export function refusedPage(status: number): Response {
  const content = '<p>The client, its redirect URI or its response mode is not registered.</p>';
  return page(status, 'Request refused', content);
}
