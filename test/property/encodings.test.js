// @vitest-environment jsdom
import fc from 'fast-check';
import { encodeTokenResponse } from 'silent-token/server';
import { expect, test } from 'vitest';
import { setUp } from '../support/scripted-provider.js';

const SEEDED = { seed: 6749, numRuns: 400 };
const [XML, FORM] = ['application/xml', 'application/x-www-form-urlencoded'];

const anyText = fc.oneof(
  fc.string({ unit: 'binary', minLength: 1 }),
  fc.string({
    unit: fc.constantFrom(
      ...' \t\r\n&<>"\'=+%;#._x0]\0\u0085\ufeff\ufffe',
      '\ud800',
      ']]>',
      '&amp;',
      '_x0041_',
    ),
    minLength: 1,
  }),
);

/** Worked out by code point here, so as not to share a mistake with the encoder's pattern. */
function canHold(accept, text) {
  const points = [...text].map((character) => character.codePointAt(0));
  const wellFormed = points.every((point) => point < 0xd800 || point > 0xdfff);
  if (accept === FORM) return wellFormed;
  return (
    accept !== XML ||
    (wellFormed &&
      points.every((point) =>
        point >= 32 ? point !== 0xfffe && point !== 0xffff : [9, 10, 13].includes(point),
      ))
  );
}

test.each([XML, FORM, 'application/json'])(
  'any text survives %s to the client, or is refused where it cannot',
  async (accept) => {
    const { provider, client } = setUp({ responseType: 'code' });
    await fc.assert(
      fc.asyncProperty(anyText, async (text) => {
        const encode = (fields) =>
          encodeTokenResponse(accept, { ...fields, access_token: text }).body;
        if (!canHold(accept, text)) return void expect(() => encode({})).toThrow(RangeError);
        provider.on.token = async (_, usual) => new Response(encode(await (await usual()).json()));
        expect(await client.getToken({ forceRefresh: true })).toBe(text);
      }),
      SEEDED,
    );
  },
);

test("any name and value come out of jsdom's XML parser as they went in", () => {
  fc.assert(
    fc.property(
      anyText,
      anyText.filter((text) => canHold(XML, text)),
      (name, value) => {
        const { body } = encodeTokenResponse(XML, { [name]: value });
        const { documentElement: root } = new DOMParser().parseFromString(body, XML);
        const { tagName, textContent } = root.firstChild;
        const unescaped = tagName.replace(/_x([\dA-F]{8}|[\dA-F]{4})_/g, (_, hex) =>
          String.fromCodePoint(parseInt(hex, 16)),
        );
        expect([root.tagName, unescaped, textContent]).toEqual(['oauth', name, value]);
      },
    ),
    SEEDED,
  );
});
