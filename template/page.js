export const escapeHtml = (text) => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** A whole page. `body` is HTML, so pass any text of a user's through `escapeHtml`. */
export const page = (title, body) => `<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<link rel="icon" href="data:,">
<style>
  body { max-width: 36rem; margin: 2rem auto; padding: 0 1rem; }
  body { font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
  button, input { margin: 0.25rem 0.5rem 0.25rem 0; padding: 0.5rem 0.75rem; font: inherit; }
</style>
<h1>${escapeHtml(title)}</h1>
${body}`;
