import * as v from 'valibot';
import { isFields, toSeconds } from '../../protocol/index.js';

// Shapes only. What the values mean is checked where they are used, under the same names.

export const MAX_TIMEOUT_MS = 3_600_000;
export const MAX_AGE_SECONDS = 34_560_000;

export function text(example: string): v.GenericSchema<string> {
  return v.pipe(v.string(`must be a string such as "${example}"`), v.trim());
}

export function texts(example: string): v.GenericSchema<string[]> {
  return v.array(text(example), `must be an array such as ["${example}"]`);
}

export const flag = v.boolean('must be true or false');

export function oneOf<const T extends string>(choices: readonly T[]): v.GenericSchema<string, T> {
  const fix = `must be ${choices.map((choice) => `"${choice}"`).join(' or ')}`;
  const spelled = (given: string): string =>
    choices.find((choice) => choice.toLowerCase() === given.trim().toLowerCase()) ?? given;
  return v.pipe(v.string(fix), v.transform(spelled), v.picklist(choices, fix));
}

export function wholeNumber(least: number, most: number): v.GenericSchema<unknown, number> {
  const fix = `must be a whole number from ${least} to ${most}`;
  return v.pipe(
    v.unknown(),
    v.transform(toSeconds),
    v.number(fix),
    v.integer(fix),
    v.minValue(least, fix),
    v.maxValue(most, fix),
  );
}

/** valibot takes an array for an object. */
function anObject<T extends v.GenericSchema>(
  schema: T,
  fix: string,
): v.GenericSchema<unknown, v.InferOutput<T>> {
  return v.pipe(v.custom<v.InferInput<T>>(isFields, fix), schema);
}

/** An object in which a misspelt field is an error, not a silent default. */
export function fields<T extends v.ObjectEntries>(
  entries: T,
): v.GenericSchema<unknown, v.InferOutput<v.StrictObjectSchema<T, undefined>>> {
  const names = Object.keys(entries).join(', ');
  const strict = v.strictObject(entries, ({ expected }) =>
    expected === 'never' ? `is not a field. Use: ${names}` : 'is missing. See --help',
  );
  return anObject(strict, `must be an object with: ${names}`);
}

/** An object whose members are named by the operator. */
export function byName<T>(
  member: v.GenericSchema<unknown, T>,
  name: string,
): v.GenericSchema<unknown, Record<string, T>> {
  return anObject(v.record(v.string(), member), `must be an object with a member for each ${name}`);
}

export const CLIENT_FIELDS = {
  origins: texts('https://site-a.example'),
  returnUrls: v.optional(texts('https://site-a.example/page')),
};

export function address(port: number): v.GenericSchema<unknown, { host: string; port: number }> {
  return fields({
    host: v.optional(v.pipe(text('127.0.0.1'), v.nonEmpty('must not be empty')), '127.0.0.1'),
    port: v.optional(wholeNumber(0, 65_535), port),
  });
}

/** What both servers take as processes. */
export const SERVICE_FIELDS = {
  $schema: v.optional(text('./node_modules/silent-token/schema/gateway.json')),
  listen: v.optional(address(8400), {}),
  metrics: v.optional(address(9464)),
  logLevel: v.optional(oneOf(['info', 'warn']), 'info'),
};

export type ServiceConfig = v.InferOutput<v.ObjectSchema<typeof SERVICE_FIELDS, undefined>> & {
  admin?: { host: string; port: number };
};

/** @throws TypeError that names each bad field, and its fix. */
export function checkShape<T>(schema: v.GenericSchema<unknown, T>, config: unknown): T {
  const result = v.safeParse(schema, config, { abortPipeEarly: true });
  if (result.success) return result.output;
  const lines = result.issues.map((issue) => {
    const field = v.getDotPath(issue)?.replace(/\.(\d+)(?=\.|$)/g, '[$1]') ?? 'The config';
    return `${field} ${issue.message}.`;
  });
  throw new TypeError(lines.join('\n  '));
}
