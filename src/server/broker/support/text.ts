export function scopesIn(text: string | null | undefined): string[] {
  return text?.match(/\S+/g) ?? [];
}

/** Text from a request, as far as it is safe to show. */
export function quote(names: string[]): string {
  return names
    .join(' ')
    .replace(/[^\w .:/@-]/g, '?')
    .slice(0, 200);
}

/** A stranger's text on one line. An unpaired direction mark could end the isolation of a `<bdi>`. */
export function oneLine(text = ''): string {
  return text
    .replace(/\p{Bidi_Control}/gu, '')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
}
