// A page's own `--silent-token-` properties take the place of these defaults.
const LIGHT_SCHEME = `
  --default-accent: #4338ca;
  --default-on-accent: #fff;
  --default-background: #fff;
  --default-color: #1c1b29;
  --default-border: #d4d4e0;
  --default-error: #b42318;`;
const DARK_SCHEME = `
  --default-accent: #a5b4fc;
  --default-on-accent: #17153a;
  --default-background: #1e1d2b;
  --default-color: #f1f1f7;
  --default-border: #46455c;
  --default-error: #fda29b;`;

const STYLES = `
:host {
  display: inline-block;
  min-inline-size: min(127px, 100%);
  max-inline-size: 100%;
  vertical-align: middle;
}
:host([hidden]), [hidden] { display: none !important }

[part=container] { ${LIGHT_SCHEME} }
:host([scheme=dark]) [part=container] { ${DARK_SCHEME} }
@media (prefers-color-scheme: dark) {
  :host(:not([scheme=light])) [part=container] { ${DARK_SCHEME} }
}
[part=container] {
  --accent: var(--silent-token-accent, var(--default-accent));
  --on-accent: var(--silent-token-on-accent, var(--default-on-accent));
  --background: var(--silent-token-background, var(--default-background));
  --border: var(--silent-token-border, var(--default-border));
  --radius: var(--silent-token-radius, 1.5em);
  display: flex;
  flex-wrap: wrap;
  align-items: center;
  gap: 0 .6em;
  box-sizing: border-box;
  min-block-size: 2.75em;
  font: var(--silent-token-font, 500 15px/1.25 system-ui, sans-serif);
  letter-spacing: normal;
  text-transform: none;
  text-align: start;
  color: var(--silent-token-color, var(--default-color));
  border-radius: var(--radius);
}
.card {
  padding: .25em;
  background: var(--background);
  border: 1px solid var(--border);
}

[part=avatar] {
  flex: none;
  display: grid;
  place-items: center;
  inline-size: 2.1em;
  block-size: 2.1em;
  font-weight: 700;
  border-radius: var(--radius);
  background: var(--accent);
  color: var(--on-accent);
}

[part=status] {
  flex: 1;
  min-inline-size: 3em;
  overflow-wrap: anywhere;
}
:host([state=signed-in]) [part=status] {
  max-inline-size: 16em;
  overflow: hidden;
  text-overflow: ellipsis;
  white-space: nowrap;
}
:host([state=error]) [part=status] {
  min-inline-size: 7em;
  padding-block: .3em;
  padding-inline: .75em .25em;
  color: var(--silent-token-error, var(--default-error));
  text-decoration: underline dotted;
  text-underline-offset: .2em;
  cursor: help;
}
[part=cause] {
  position: fixed;
  inset: auto;
  z-index: 1;
  box-sizing: border-box;
  inline-size: max-content;
  max-inline-size: min(24em, 100vw - 24px);
  max-block-size: 50vh;
  margin: 0;
  padding: .6em .8em;
  overflow: auto;
  overflow-wrap: anywhere;
  white-space: normal;
  font-size: .9em;
  font-weight: 400;
  color: inherit;
  background: var(--background);
  border: 1px solid var(--border);
  border-radius: .5em;
  box-shadow: 0 4px 16px #0003;
}
/* Outside a card, the status is for screen readers alone. */
:not(.card) > [part=status] {
  position: absolute;
  min-inline-size: 0;
  inline-size: 1px;
  block-size: 1px;
  overflow: hidden;
  clip-path: inset(50%);
}

button {
  flex: auto;
  display: flex;
  align-items: center;
  justify-content: center;
  gap: .6em;
  align-self: stretch;
  min-inline-size: 0;
  padding: .3em 1.4em;
  overflow-wrap: anywhere;
  font: inherit;
  font-weight: 600;
  cursor: pointer;
  border: 1px solid transparent;
  border-radius: var(--radius);
  background: var(--accent);
  color: var(--on-accent);
}
button:hover { filter: brightness(1.12) }
button:focus-visible {
  outline: 2px solid var(--accent);
  outline-offset: 2px;
}
.card button {
  flex: 0 auto;
  margin-inline: auto;
  padding: .4em .9em;
  background: none;
  color: var(--accent);
}
.card button:hover { border-color: currentColor }
:host([state=loading]) button {
  cursor: progress;
  background: var(--background);
  color: inherit;
  border-color: var(--border);
}

[part=spinner] {
  flex: none;
  inline-size: .8em;
  block-size: .8em;
  border: 2px solid;
  border-inline-end-color: transparent;
  border-radius: 50%;
}
@media (prefers-reduced-motion: no-preference) {
  [part=spinner] { animation: turn .8s linear infinite }
}
@keyframes turn { to { rotate: 1turn } }
`;

/**
 * A constructed style sheet works under any CSP. It belongs to one document, so an element that moves
 * to another document loses it, and needs a new one. Older browsers get a `<style>`.
 */
export function addStyles(root: ShadowRoot): void {
  const ownWindow = root.ownerDocument.defaultView;
  const hasStyles = root.adoptedStyleSheets?.length || root.querySelector('style');
  if (!ownWindow || hasStyles) return;
  if (root.adoptedStyleSheets) {
    const sheet = new ownWindow.CSSStyleSheet();
    sheet.replaceSync(STYLES);
    root.adoptedStyleSheets = [sheet];
  } else {
    root.append(Object.assign(document.createElement('style'), { textContent: STYLES }));
  }
}
