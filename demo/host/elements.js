// Everything from a server or a user is written as text, never as HTML.

export const byId = (id) => document.getElementById(id);

export function element(tag, textContent, className = '') {
  return Object.assign(document.createElement(tag), { textContent, className });
}

/** Tells the user what is under way, or what has failed. It replaces whatever was said before. */
export function say({ progress = '', failure = '' }) {
  byId('progress').textContent = progress;
  byId('failure').textContent = failure;
}

export function showClaims(claims = {}) {
  const text = (value) => (typeof value === 'string' ? value : JSON.stringify(value));
  const rows = Object.entries(claims).flatMap(([name, value]) => [
    element('dt', name),
    element('dd', text(value)),
  ]);
  byId('claims').replaceChildren(...rows);
}
