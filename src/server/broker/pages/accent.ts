import { CARD_COLORS, refuseOption } from '../../shared/index.js';

/** Red, green and blue, each from 0 to 255. */
type Color = number[];

const BLACK = [0, 0, 0];
const WHITE = [255, 255, 255];
const LUMINANCE_WEIGHTS = [0.2126, 0.7152, 0.0722];
/** WCAG 2.2 1.4.3 asks for 4.5. The rest is for the slightly tinted boxes on the card. */
const INK_CONTRAST = 5.2;

function parse(hex: string): Color {
  const digits = hex.length === 4 ? hex.replace(/\w/g, '$&$&') : hex;
  return [1, 3, 5].map((start) => parseInt(digits.slice(start, start + 2), 16));
}

function css(color: Color): string {
  return `#${color.map((channel) => channel.toString(16).padStart(2, '0')).join('')}`;
}

/** WCAG 2.2, "relative luminance" */
function luminance(color: Color): number {
  return color
    .map((channel) => channel / 255)
    .map((share) => (share <= 0.04045 ? share / 12.92 : ((share + 0.055) / 1.055) ** 2.4))
    .reduce((sum, light, index) => sum + light * (LUMINANCE_WEIGHTS[index] ?? 0), 0);
}

function contrast(one: Color, other: Color): number {
  const ratio = (luminance(one) + 0.05) / (luminance(other) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

/** On any colour, one of the two has a contrast of at least 4.58. */
function blackOrWhiteOn(background: Color): Color {
  return contrast(background, WHITE) >= contrast(background, BLACK) ? WHITE : BLACK;
}

/** The accent, made just so much darker or lighter that it can be read on `background`. */
function readableOn(background: Color, accent: Color): Color {
  const [end = 0] = blackOrWhiteOn(background);
  for (let share = 0; ; share += 0.02) {
    const mixed = accent.map((channel) => Math.round(channel + (end - channel) * share));
    if (contrast(mixed, background) >= INK_CONTRAST) return mixed;
  }
}

/** The CSS for an accent. It is written from numbers, so nothing of the option's text gets into it. */
export function accentStyle(given: string): string {
  if (!/^#([\da-f]{3}){1,2}$/i.test(given))
    refuseOption('brand.accent', 'a colour of 3 or 6 hex digits, such as "#0a7" or "#00aa77"');
  const accent = parse(given);
  const ink = (card: string): string => `--ink:${css(readableOn(parse(card), accent))}`;
  return `
:root{--accent:${css(accent)};--on-accent:${css(blackOrWhiteOn(accent))};${ink(CARD_COLORS.light)}}
@media (prefers-color-scheme:dark){:root{${ink(CARD_COLORS.dark)}}}`;
}
