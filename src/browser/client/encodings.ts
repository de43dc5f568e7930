/**
 * Whether this build reads token replies in XML and form encoding. The build turns it off for the
 * broker's embed.js, which then asks for JSON, and is smaller by the decoders.
 */
export const READS_EVERY_ENCODING: boolean = true;
