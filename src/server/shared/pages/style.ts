/** The background of the card, on which all text stands. */
export const CARD_COLORS = { light: '#ffffff', dark: '#1b1c22' };

/** `--accent` is a fill and `--on-accent` the text on it. `--ink` is the accent as text on the card. */
export const STYLE = `
:root{color-scheme:light dark;--page:#f3f4f7;--card:${CARD_COLORS.light};--text:#191a20;--soft:#585b68;--line:#dfe1e8;--well:#f5f6f9;--accent:#4338ca;--on-accent:#fff;--ink:#4338ca}
@media (prefers-color-scheme:dark){:root{--page:#101115;--card:${CARD_COLORS.dark};--text:#f1f2f6;--soft:#abaebb;--line:#363844;--well:#25262e;--accent:#a5b4fc;--on-accent:#17153a;--ink:#a5b4fc}}
*{box-sizing:border-box;margin:0}
body{min-height:100vh;min-height:100dvh;display:flex;padding:2rem 1rem 8vh;background:var(--page);color:var(--text);font:1rem/1.45 system-ui,sans-serif;overflow-wrap:anywhere}
:lang(ja){word-break:auto-phrase;line-break:strict}
.card{display:flex;flex-direction:column;width:100%;max-width:28rem;margin:auto;padding:1.75rem 2rem 2rem;background:var(--card);border:1px solid var(--line);border-radius:1rem;box-shadow:0 1px 2px #0000000a,0 12px 32px #0000000f}
header{display:flex;align-items:center;gap:.6rem;margin-bottom:1.1rem;padding-bottom:.9rem;border-bottom:1px solid var(--line);font-weight:600}
header img{flex:none;height:1.75rem;max-width:9rem;object-fit:contain}
h1{font-size:1.375rem;line-height:1.25;font-weight:700}
p{color:var(--soft)}
a{color:var(--ink);text-underline-offset:.15em}
:focus-visible{outline:2px solid var(--ink);outline-offset:2px}
svg{flex:none;width:1.25rem;height:1.25rem;fill:none;stroke:currentColor;stroke-width:2;stroke-linecap:round;stroke-linejoin:round}
button,.button{display:block;min-height:2.75rem;padding:.6rem 1.1rem;border:1px solid var(--ink);border-radius:.6rem;background:var(--accent);color:var(--on-accent);font:inherit;font-weight:600;text-align:center;text-decoration:none;cursor:pointer;transition:opacity .2s,box-shadow .2s}
button:hover,.button:hover{box-shadow:0 0 0 3px var(--line)}
.notice{margin-block:auto;padding-block:1rem .5rem;text-align:center}
.notice h1,.notice p{text-wrap:balance}
.notice p{margin-top:.5rem}
.notice .button,.notice button{width:100%;margin-top:1.5rem}
.badge{display:grid;place-items:center;width:3.5rem;height:3.5rem;margin:0 auto 1.1rem;border-radius:50%;background:var(--well);color:var(--ink)}
.blocked{max-height:0;overflow:hidden;visibility:hidden;font-size:.875rem;text-align:center;animation:appear 0s 3s forwards}
.blocked.now{animation-delay:0s}
@keyframes appear{to{max-height:20rem;margin-top:1rem;visibility:visible}}
.badge[hidden]{display:none}
.badge svg{width:1.75rem;height:1.75rem}
@media (prefers-reduced-motion:no-preference){.busy{animation:turn 1s linear infinite}}
@keyframes turn{to{transform:rotate(1turn)}}
@media (max-width:34rem){body{padding:0;background:var(--card)}.card{margin-block:0;padding:1rem 1.25rem 1.25rem;border:0;box-shadow:none}.notice{padding-bottom:12vh}}`;
