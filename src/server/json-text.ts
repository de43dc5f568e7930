import { isFields, type Fields } from '../protocol/index.js';

/** Parses a JSON object; `undefined` for anything else. */
export function parseObject(text: string): Fields | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isFields(value) ? value : undefined;
  } catch {
    return;
  }
}

/** As `parseObject`, with numbers as the text they were: a 64-bit id would lose digits. */
export function parseObjectKeepingDigits(text: string): Fields | undefined {
  return (
    parseObject(text) &&
    parseObject(
      text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
        token.startsWith('"') ? token : `"${token}"`,
      ),
    )
  );
}
