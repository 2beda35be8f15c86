// Logstash, Docker and their like wrap each entry of a log in a line of JSON.
import { bytesOf } from './capture.js';

const TEXT_MEMBERS = ['message', 'msg', 'log'];

/** The log inside, or undefined if the text is no such thing. */
export function unwrapJsonLines(text: string): string | undefined {
  const entries = text.split('\n').map((line) => ({ line, inner: entryIn(line) }));
  if (entries.every(({ inner }) => inner === undefined)) return undefined;
  return entries.map(({ line, inner }) => inner ?? line).join('\n');
}

function entryIn(line: string): string | undefined {
  if (!line.startsWith('{"')) return undefined;
  try {
    const entry = JSON.parse(bytesOf(line).toString()) as Record<string, unknown>;
    const text = TEXT_MEMBERS.map((name) => entry[name]).find((value) => typeof value === 'string');
    return text === undefined ? undefined : Buffer.from(text.replace(/\n$/, '')).toString('latin1');
  } catch {
    return undefined;
  }
}
