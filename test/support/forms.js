const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"' };
const unescape = (text) =>
  text.replace(/&(?:#(\d+)|(\w+));/g, (_, code, name) =>
    code ? String.fromCharCode(code) : ENTITIES[name],
  );

/** The URL and the request by which a browser posts a page's first form, with these fields too. */
export function formIn(html, fields) {
  const url = unescape(/<form[^>]* action="([^"]*)"/.exec(html)[1]);
  const [, name, value] = /<input type="hidden" name="([^"]*)" value="([^"]*)"/.exec(html);
  const headers = { origin: new URL(url).origin, 'sec-fetch-site': 'same-origin' };
  return [
    url,
    { method: 'POST', headers, body: new URLSearchParams({ [name]: value, ...fields }) },
  ];
}

/** What a page shows. */
export const textOf = (html) =>
  unescape(html.replace(/<(style|script)[^]*?<\/\1>/g, '').replace(/<[^>]*>/g, ''));

/** Where the link with this text leads. */
export const linkIn = (html, text) =>
  unescape(new RegExp(`<a href="([^"]*)"[^>]*>${text}<`).exec(html)[1]);
