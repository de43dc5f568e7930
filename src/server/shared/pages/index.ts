export { fill, markup, PLACEHOLDER, type Content, type Markup } from './html.js';
export { icon, type Icon } from './icons.js';
export { message, pageReply, redirect, withBlockedNote, type Page, type Theme } from './page.js';
export * from './sign-in-pages.js';
export { CARD_COLORS } from './style.js';
export { SIGN_IN_TEXTS } from './texts.js';
