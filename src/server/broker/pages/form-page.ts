import {
  markup,
  pageReply,
  withBlockedNote,
  type Content,
  type Markup,
  type Page,
  type Reply,
  type Theme,
} from '../../shared/index.js';
import { FORM_STYLE } from './style.js';
import type { Texts } from './texts/en.js';

/** A little longer than the systems' double click. */
const HOLD_MS = 600;

/**
 * Keeps a click or a key that was meant for another page or window from answering a form. The
 * buttons are disabled for a moment whenever the page comes before the user. The style lets no
 * pointer reach them then, so a press that outlasts that moment is no click either.
 */
const GUARD = `
const buttons = [...document.querySelectorAll('button')];
let timer, focused;
function release() {
  for (const button of buttons) button.disabled = false;
  // A button loses the focus when it is disabled.
  if (document.activeElement === document.body) focused?.focus({ preventScroll: true });
  focused = undefined;
}
function hold() {
  focused ??= buttons.find((button) => button === document.activeElement);
  for (const button of buttons) button.disabled = true;
  clearTimeout(timer);
  timer = setTimeout(release, ${HOLD_MS});
}
hold();
addEventListener('focus', hold);
addEventListener('pageshow', (event) => event.persisted && hold());
document.addEventListener('visibilitychange', hold);
function ignore(event) {
  if (event.target.closest('button, a')) event.preventDefault();
}
addEventListener('click', (event) => event.detail > 1 && ignore(event), true);
addEventListener('keydown', (event) => event.repeat && ['Enter', ' '].includes(event.key) && ignore(event), true);`;

/** A proxy's `form-action` lets a form post, and then blocks the redirect that answers it. */
const NOTE_BLOCKED_FORM = `
const note = document.querySelector('.blocked');
note.hidden = true;
addEventListener('securitypolicyviolation', (event) => {
  if (event.effectiveDirective !== 'form-action' || event.disposition !== 'enforce') return;
  note.hidden = false;
  note.classList.add('now');
});`;

function onceParsed(script: string): string {
  return `document.onreadystatechange = () => {\ndocument.onreadystatechange = null;${script}\n};`;
}

export function form(action: string, fields: Record<string, string>, controls: Content): Markup {
  const inputs = Object.entries(fields).map(
    ([name, value]) => markup`<input type="hidden" name="${name}" value="${value}">`,
  );
  return markup`<form method="post" action="${action}">${inputs}${controls}</form>`;
}

/** A page on which the user decides something. Its forms work without the script too. */
export function formPage(
  theme: Theme<Texts>,
  { title, main, script = '' }: Pick<Page, 'title' | 'main' | 'script'>,
): Reply {
  return pageReply(theme, {
    title,
    main: withBlockedNote(theme.texts, main),
    style: FORM_STYLE,
    script: onceParsed(GUARD + NOTE_BLOCKED_FORM + script),
    hasForm: true,
  });
}
