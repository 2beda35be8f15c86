// The wire log of Apache HttpClient, which Axis2, Spring and SoapUI's "http log" use.
import type { Reader } from './capture.js';
import { readHttp } from './http.js';

const WIRE_LINE = /(?:(http-outgoing-\d+|[ce]p?-\d+) )?(?:>>|<<) "(.*)/g;
const ESCAPE = /\[(?:\\r|\\n|EOL|0x([\da-f]{1,2}))\]/g;
const LINE_ENDS: Readonly<Record<string, string>> = { '[\\r]': '\r', '[\\n]': '\n', '[EOL]': '\r\n' };

/** These stand where data would. */
const EVENT = /^(end of stream|\[(read|write)\] I\/O error.*)$/;

export const readWireLog: Reader = (text) => {
  const streams = new Map<string, string>();
  // The log escapes all but ASCII, so a no-break space comes from a web page that it was copied from.
  for (const [, connection = '', data = ''] of text.replaceAll('\xc2\xa0', ' ').matchAll(WIRE_LINE)) {
    const bytes = data
      .trimEnd()
      .replace(/"$/, '')
      .replace(EVENT, '')
      .replace(ESCAPE, (escape, hex: string) => LINE_ENDS[escape] ?? String.fromCharCode(parseInt(hex, 16)));
    streams.set(connection, (streams.get(connection) ?? '') + bytes);
  }
  const captures = Array.from(streams).flatMap(([connection, stream]) =>
    // Version 3 logs a status line twice.
    (readHttp(stream.replace(/(HTTP\/1\.\d \d{3}.*\r\n)\1/g, '$1')) ?? []).map((capture) => ({
      ...capture,
      exchange: connection,
      place: connection || undefined,
    })),
  );
  return captures[0] && captures;
};
