// A log of no known format, such as that of Axis, Spring, zeep or PHP, or messages pasted one after another.
import { linesOf, type Reader } from './capture.js';
import { logged, messagesIn, withoutLinePrefix } from './log-text.js';

/** What stands before the second line of a message, if it has a time in it. */
const TIMED_PREFIX = /^.*\r?\n([^<\n]{0,100}\d\d:\d\d:\d\d[^<\n]{0,200})</;

export const readAnyLog: Reader = (text) => {
  const messages = messagesIn(text);
  const [first, second] = messages;
  // A damaged document is one message, and the parser says what is wrong with it.
  if (!first || (!second && /^\s*(<[?!][^>]*>\s*)*$/.test(text.slice(0, first.index)))) return undefined;
  const lineAt = linesOf(text);
  return messages.map(({ index, xml }) => {
    const capture = logged(
      withoutLinePrefix(unescaped(xml), TIMED_PREFIX.exec(xml)?.[1] ?? ''),
      [],
      "Raise the logger's limit on the size of a message.",
    );
    const note = second ? undefined : 'The text around the message was taken for a log, and ignored.';
    return { ...capture, place: lineAt(index), note: capture.note ?? note };
  });
};

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

/** A message that was logged as a string literal, which shows in the quotes of its first attribute. */
function unescaped(xml: string): string {
  if (!/^<[^>=]*=\\"/.test(xml)) return xml;
  return xml.replace(/\\(?:u([\da-f]{4})|([^]))/gi, (_, hex: string | undefined, letter: string) =>
    hex ? `&#x${hex};` : (ESCAPES[letter] ?? letter),
  );
}
