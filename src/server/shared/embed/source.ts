/** The build puts the bundle of src/browser/embed here. It reads the free variable `EMBEDDED`. */
export const EMBED_SOURCE: string = '%EMBED_SOURCE%';
