/** Text that is HTML already. Only `markup` and `trusted` make it. */
export interface Markup {
  readonly markup: string;
}

/** A string is text. What is absent or `false` adds nothing. */
export type Content = Markup | string | false | undefined | readonly Content[];

/** For the product's own styles and scripts. */
export function trusted(markup: string): Markup {
  return { markup };
}

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

function render(content: Content): string {
  if (!content) return '';
  if (typeof content === 'string')
    return content.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? '');
  return 'markup' in content ? content.markup : content.map(render).join('');
}

/** A template whose values stay text, in an element or in a quoted attribute. */
export function markup(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return trusted(parts.map((part, index) => part + render(values[index])).join(''));
}

export const PLACEHOLDER = /\{([^{}]*)\}/g;

/** Puts values in the place of a text's `{placeholders}`. A value is never searched for more of them. */
export function fill(text: string, values: Record<string, Content>): Content {
  return text.split(PLACEHOLDER).map((part, index) => (index % 2 ? values[part] : part));
}
