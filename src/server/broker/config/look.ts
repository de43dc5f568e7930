import * as v from 'valibot';
import { byName, fields, text } from '../../config/index.js';

/** Whose sign-in this is, as its users know it. */
export interface BrokerBrand {
  /** At the top of each page, and in its title. */
  name?: string;
  /** The https URL of an image, which is shown 28 pixels high. */
  logoUrl?: string;
  /** The colour of buttons and links, as `#rgb` or `#rrggbb`. */
  accent?: string;
}

/** How the broker's pages look, and what they say. */
export interface LookOptions {
  /** Shown on every page of the broker. */
  brand?: BrokerBrand;
  /** Your own texts, by language tag and then by name: `{ de: { 'consent.allow': 'Ja' } }`. */
  texts?: Readonly<Record<string, Readonly<Record<string, string>>>>;
}

const filled = (example: string): v.GenericSchema<string> =>
  v.pipe(text(example), v.nonEmpty('must not be empty'));

export const LOOK_FIELDS = {
  brand: v.optional(
    fields({
      name: v.optional(filled('Acme Comments')),
      logoUrl: v.optional(text('https://widget.example/logo.svg')),
      accent: v.optional(text('#0a7')),
    }),
  ),
  texts: v.optional(byName(byName(filled('Allow'), "text's name"), 'language')),
};
