// What all logs have in common: records among other lines, prefixes, and XML that may be cut short.
import { isUtf8 } from 'node:buffer';
import { decodeText } from '../../base/encoding.js';
import { bytesOf, linesOf, markedAsUtf8, type Capture } from './capture.js';

export interface LogRecord {
  readonly heading: RegExpExecArray;
  /** From the heading up to the next one. */
  readonly content: string;
  readonly place: string;
}

export function recordsIn(text: string, heading: RegExp): LogRecord[] {
  const lineAt = linesOf(text);
  return Array.from(text.matchAll(heading)).map((match, index, all) => ({
    heading: match,
    content: text.slice(match.index + match[0].length, all[index + 1]?.index),
    place: lineAt(match.index),
  }));
}

/** Containers and application servers put a time and a name before every line. `sample` is one such prefix. */
export function withoutLinePrefix(text: string, sample: string): string {
  if (sample.trim() === '' || sample.length > 300) return text;
  const pattern = sample
    .trimEnd()
    .replace(/[^\w\s]/g, '\\$&')
    .replace(/\d+/g, '\\d+');
  return text.replace(new RegExp(`^${pattern} ?`, 'gm'), '');
}

export interface Markup {
  readonly index: number;
  readonly xml: string;
  readonly isWhole: boolean;
}

const MESSAGE_TAG =
  /<(?<slash>\/?)(?:[\w.-]{1,50}:)?(?<local>Envelope|RequestSecurityTokenResponse(?:Collection)?|(?:Encrypted)?Assertion)(?:\s*>|\s)/g;

/** The envelopes, bare replies and tokens in a text. It is not parsed, since a log is not XML. */
export function messagesIn(text: string): Markup[] {
  const found: Markup[] = [];
  let open: { index: number; local: string } | undefined;
  const close = (end: number, isWhole: boolean): void => {
    if (open) found.push({ index: open.index, xml: text.slice(open.index, end), isWhole });
    open = undefined;
  };
  for (const { 0: tag, index, groups: { slash, local = '' } = {} } of text.matchAll(MESSAGE_TAG)) {
    if (slash) {
      if (local === open?.local) close(index + tag.length, true);
    } else if (!tag.endsWith('>') && (!open || local === 'Envelope')) {
      // A root declares its namespace, so a tag with no attribute is only mentioned.
      close(index, false);
      open = { index, local };
    }
  }
  close(text.length, false);
  return found;
}

/** The message that a record holds. `fix` says how to make this logger write all of one. */
export function logged(content: string, headers: readonly string[], fix: string): Capture {
  const [message] = messagesIn(content);
  const bytes = bytesOf(message?.xml ?? content.trim());
  const isCut = message ? !message.isWhole : /^\s*<(?![^]*>)/.test(content);
  const inCodePage = message?.isWhole && !isUtf8(bytes) ? decodeText(bytes, 'windows-1252') : undefined;
  return {
    // Of MTOM, only the envelope is taken.
    headers: headers.filter((line) => !/^content-type:\s*multipart/i.test(line)),
    body: markedAsUtf8(inCodePage === undefined ? bytes : Buffer.from(inCodePage)),
    isFromLog: true,
    bodyGap: isCut ? { text: 'The message is truncated in the log.', fix } : undefined,
    note: inCodePage && 'The log is not in UTF-8, so it was read as Windows-1252.',
  };
}
