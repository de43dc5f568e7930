/** Reads a body whole, or gives up on it and returns `undefined` once it passes `limit` bytes. */
export async function readBytes(
  body: ReadableStream<Uint8Array> | null,
  limit: number,
): Promise<Uint8Array<ArrayBuffer> | undefined> {
  const reader = body?.getReader();
  const chunks: Uint8Array[] = [];
  let size = 0;
  for (let chunk; (chunk = (await reader?.read())?.value);) {
    size += chunk.length;
    if (size > limit) {
      reader?.cancel().catch(() => {});
      return;
    }
    chunks.push(chunk);
  }
  const bytes = new Uint8Array(size);
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

/**
 * Decodes UTF-8 or UTF-16 and drops a byte-order mark. Every format read here begins with an
 * ASCII character, so a zero byte gives away UTF-16 that has no mark.
 */
export function decodeText(bytes: Uint8Array, options?: { fatal: boolean }): string {
  const [first, second] = bytes;
  const encoding =
    first === 0xff || second === 0
      ? 'utf-16le'
      : first === 0xfe || first === 0
        ? 'utf-16be'
        : 'utf-8';
  return new TextDecoder(encoding, options).decode(bytes);
}

/**
 * As `decodeText`, but XML with no byte-order mark may be in the code page that its media type or its
 * declaration names (RFC 7303 3.2). A name that is unknown, or does not fit the bytes, is passed over.
 */
export function decodeReplyText(bytes: Uint8Array, contentType?: string | null): string {
  const text = decodeText(bytes);
  // Neither a byte-order mark nor UTF-16 begins like this.
  const isXml = /^\s*<[^\0]/.test(String.fromCharCode(...bytes.slice(0, 64)));
  for (const source of isXml ? [contentType, text.split('>', 1)[0]] : []) {
    // .NET declares UTF-16 in a string that it then sends as UTF-8.
    const name = /(charset|encoding)\s*=\s*["']?(?!utf-16)([\w.:-]+)/i.exec(source ?? '')?.[2];
    try {
      if (name) return new TextDecoder(name, { fatal: true }).decode(bytes);
    } catch {
      continue;
    }
  }
  return text;
}
