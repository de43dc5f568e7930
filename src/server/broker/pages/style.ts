/** What the pages with forms add to the common style. */
export const FORM_STYLE = `
h2{margin:1.1rem 0 .5rem;font-size:.9375rem;font-weight:600}
ul{padding:0;list-style:none}
button:disabled{opacity:.8;pointer-events:none}
.notice .cancel{margin-top:.6rem}
button.quiet,.button.quiet{border-color:var(--line);background:none;color:var(--text)}
.ask{display:block;margin-bottom:.2rem;color:var(--soft);font-size:1rem;font-weight:500}
.host{display:block;color:var(--text);font-weight:700;font-variant-ligatures:none}
h1 .host{font-size:clamp(1.25rem,6.4vw,1.625rem);line-height:1.2}
h1 .host.long{font-size:1.125rem;line-height:1.3}
.subdomain{color:var(--soft);font-weight:400}
[dir=rtl] .host{text-align:right}
.small{font-size:.875rem}
.clamp{display:-webkit-box;-webkit-box-orient:vertical;-webkit-line-clamp:2;overflow:hidden}
.also{overflow-wrap:anywhere}
.why{margin-top:.75rem}
.claimed{margin-top:.15rem}
.claimed bdi{font-style:italic}
.user{display:flex;flex-wrap:wrap;align-items:center;gap:.25rem .75rem;margin-top:1rem;padding:.65rem .85rem;border:1px solid var(--line);border-radius:.75rem}
.who{flex:1 1 12rem;display:flex;align-items:center;gap:.75rem;min-width:0}
.who>div{min-width:0}
.who b{font-weight:600;line-height:1.3}
.user a{padding-block:.15rem;margin-inline-start:auto}
.avatar{flex:none;display:grid;place-items:center;width:2.25rem;height:2.25rem;overflow:hidden;border-radius:50%;background:var(--accent);color:var(--on-accent);font-weight:700}
.gets{display:grid;gap:.35rem;font-size:.9375rem;line-height:1.35}
.gets>li{display:flex;gap:.6rem}
.gets svg{color:var(--ink)}
.gets ul{margin-top:.15rem;padding-inline-start:1.1rem;list-style:disc;color:var(--soft)}
code{font:.9em ui-monospace,monospace}
.answers{display:flex;flex-wrap:wrap;gap:.6rem;margin:1.25rem 0 .85rem}
.answers button{flex:1 1 7rem}
.later{text-align:center}
.later a{display:inline-block}
.card:has(.account){max-width:36rem;margin-top:0}
.account h2{margin-top:1.75rem;font-size:1.0625rem}
.rows,.empty{border:1px solid var(--line);border-radius:.75rem}
.empty{padding:1.25rem 1rem;border-style:dashed;text-align:center}
.rows>li{display:grid;grid-template-columns:minmax(0,1fr) auto;align-items:start;gap:0 .75rem;padding:.85rem}
.rows>li+li{border-top:1px solid var(--line)}
.rows h3{font-size:1rem}
.rows button{max-width:9rem;padding:.4rem .85rem;font-size:.875rem}
.rows form{grid-area:1/2}
details{grid-column:1/-1}
summary{width:fit-content;padding-block:.2rem;color:var(--ink);cursor:pointer}
details .gets{margin-top:.4rem;font-size:.875rem}
.tag{display:inline-block;padding:0 .5rem;border:1px solid;border-radius:1rem;color:var(--ink);font-size:.75rem;font-weight:600;vertical-align:.1em}
.news{display:flex;gap:.6rem;align-items:center;margin-top:1rem;padding:.65rem .85rem;border-radius:.75rem;background:var(--well);color:var(--text)}
.news svg{color:var(--ink)}
@media (max-width:24rem){.user a{margin-inline-start:3rem}.rows>li{grid-template-columns:minmax(0,1fr)}.rows form{grid-area:auto;margin-top:.5rem}.rows button{width:100%;max-width:none}}`;
