// HTTP as it travels: Fiddler's raw view and text export, SoapUI's raw view, curl -i, a stream from Wireshark.
import { bytesOf, headerOf, linesOf, type Capture, type Reader } from './capture.js';

const FIRST_LINE = String.raw`(?:[A-Z]{3,10} (?<target>\S+) HTTP/[\d.]+|HTTP/[\d.]+ (?<status>\d{3})(?: .*)?)[ \t]*(?:\r?\n|$)`;
const HEADERS = String.raw`(?<headers>(?:(?:[\w-]+:|[ \t]+[^\s<]).*(?:\r?\n|$))*)(?:[ \t]*\r?\n)?`;
/** In a stream, a reply begins right after the last tag of its request. */
const NEXT_HEAD = new RegExp(String.raw`(?<=^|\n|Envelope>|html>)[ \t]*${FIRST_LINE}${HEADERS}`, 'g');
const HEAD_HERE = new RegExp(String.raw`\s*(?:-{20,}\s*)?(?:${FIRST_LINE}${HEADERS}|$)`, 'y');
const HEADERS_ALONE = /^\s*((?:[A-Za-z][\w-]*: .*\r?\n)+)\r?\n/;
/** Fiddler puts one after each session. */
const RULE = /\r?\n-{3,}\s*$/;
const CONTINUE = /HTTP\/[\d.]+ 100\b.*\r?\n(?:[\w-]+:.*\r?\n)*(?:\r?\n)?/y;

function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}

export const readHttp: Reader = (text) => {
  const captures: Capture[] = [];
  const lineAt = linesOf(text);
  for (let head = matchAt(NEXT_HEAD, text, 0); head?.[0].trim();) {
    const { target, status, headers: lines = '' } = head.groups ?? {};
    const headers = lines.replace(/\r?\n[ \t]+/g, ' ').split(/\r?\n/);
    let start = head.index + head[0].length;
    // .NET waits for this before it sends the body.
    if (target) start += matchAt(CONTINUE, text, start)?.[0].length ?? 0;
    const { body, next } = bodyAt(text, start, headers);
    const place = lineAt(head.index + head[0].search(/[A-Z]/));
    if (target) captures.push({ role: 'request', target, headers, body, place });
    else if (status === '100') captures.push(...(readHttp(body.toString('latin1')) ?? []));
    else captures.push({ role: 'reply', status: Number(status), headers, body, place });
    head = next;
  }
  if (captures[0]) return captures;
  const alone = HEADERS_ALONE.exec(text.slice(0, 65_536));
  const headers = alone?.[1]?.split(/\r?\n/) ?? [];
  // The first lines of a log can look like headers too.
  return alone && headers.some((line) => /^(content-|transfer-encoding|soapaction|authorization)/i.test(line))
    ? [{ headers, body: bodyAt(text, alone[0].length, headers).body }]
    : undefined;
};

function bodyAt(
  text: string,
  start: number,
  headers: string[],
): { body: Buffer; next: RegExpExecArray | null } {
  const joined = /chunked/i.test(headerOf({ headers }, 'transfer-encoding')) && joinChunks(text, start);
  if (joined) return { body: joined.body, next: matchAt(NEXT_HEAD, text, joined.end) };

  // Content-Length is often stale: tools decode bodies, and editors change line ends.
  const end = start + Number(headerOf({ headers }, 'content-length') || NaN);
  const following = end >= start && end <= text.length && matchAt(HEAD_HERE, text, end);
  if (following)
    return {
      body: bytesOf(text.slice(start, end).replace(RULE, '')),
      next: following.groups?.headers === undefined ? null : following,
    };

  const next = matchAt(NEXT_HEAD, text, start);
  let body = text.slice(start, next?.index).replace(RULE, '');
  // People put titles between the messages that they paste.
  if (next && body.trimStart().startsWith('<'))
    body = body.replace(/(<\/(?:[\w.-]+:)?Envelope>)[^<]*$/, '$1');
  return { body: bytesOf(body.trim() === '' ? '' : body), next };
}

/** Undefined if the tool that made the capture has already joined them. */
function joinChunks(text: string, start: number): { body: Buffer; end: number } | undefined {
  let body = '';
  for (let at = start; ;) {
    const size = /^(?:\r?\n)?([0-9a-f]{1,8})(?:;[^\r\n]*)?(?:\r?\n|$)/i.exec(text.slice(at, at + 200));
    if (!size) return undefined;
    const [first, length] = [at + size[0].length, parseInt(size[1] ?? '', 16)];
    if (length === 0) return { body: bytesOf(body), end: first };
    body += text.slice(first, (at = first + length));
  }
}
