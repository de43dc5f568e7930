// The build puts the bundles of src/browser/embed here. Each reads the free variable `EMBEDDED`.

export const EMBED_SOURCE: string = '%EMBED_SOURCE%';

/** For a server that issues its own tokens: it has no decoders for XML and form encoding. */
export const JSON_ONLY_EMBED_SOURCE: string = '%JSON_ONLY_EMBED_SOURCE%';
