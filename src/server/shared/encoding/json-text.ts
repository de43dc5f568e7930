import { parseObject, type Fields } from '../../../protocol/index.js';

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
