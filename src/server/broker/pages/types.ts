/** Whose sign-in this is, as its users know it. */
export interface BrokerBrand {
  /** At the top of each page, and in its title. */
  name?: string;
  /** The https URL of an image, which is shown 28 pixels high. */
  logoUrl?: string;
  /** The colour of buttons and links, as `#rgb` or `#rrggbb`. */
  accent?: string;
}
