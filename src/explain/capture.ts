import { decodeText, sniffEncoding } from '../base/encoding.js';
import { headerIn } from '../base/http-headers.js';

/** A message as somebody saved it, with or without its HTTP headers. */
export interface Capture {
  /** The path or URL of a request line. */
  readonly target: string | undefined;
  readonly status: number | undefined;
  readonly header: (name: string) => string;
  readonly body: Buffer;
}

const HTTP_HEAD = /^\s*((?:[A-Z]+ \S+ HTTP\/|HTTP\/[\d.]+ \d{3}|[A-Za-z][\w-]*: )[^]*?)\r?\n\r?\n/;

export function readCapture(file: Buffer): Capture {
  // An editor's encoding of the whole file is not that of the message, whose headers are then beside the point.
  const savedAs = sniffEncoding(file) && decodeText(file);
  const bytes =
    savedAs === undefined
      ? file
      : Buffer.from(savedAs.replace(/^(<\?xml[^>]*?) encoding=["'][\w-]+["']/, '$1'));
  const match = HTTP_HEAD.exec(bytes.toString('latin1', 0, 65_536));
  if (!match) return { target: undefined, status: undefined, header: () => '', body: file };

  const lines = (match[1] ?? '').split(/\r?\n/);
  const body = bytes.subarray(match[0].length);
  const status = /^HTTP\/\S+ (\d{3})/.exec(lines[0] ?? '')?.[1];
  if (status === '100') return readCapture(body);
  const header = (name: string): string => headerIn(lines, name);
  return {
    target: /^[A-Z]+ (\S+) HTTP\//.exec(lines[0] ?? '')?.[1],
    status: status === undefined ? undefined : Number(status),
    header,
    body: /chunked/i.test(header('transfer-encoding')) ? (joinChunks(body) ?? body) : body,
  };
}

/** Undefined if the tool that made the capture has already joined them. */
function joinChunks(body: Buffer): Buffer | undefined {
  const chunks: Buffer[] = [];
  for (let at = 0; ;) {
    const size = /^(?:\r?\n)?([0-9a-f]{1,8})(?:;[^\r\n]*)?(?:\r?\n|$)/i.exec(
      body.toString('latin1', at, at + 200),
    );
    if (!size) return undefined;
    const [start, length] = [at + size[0].length, parseInt(size[1] ?? '', 16)];
    if (length === 0) return Buffer.concat(chunks);
    chunks.push(body.subarray(start, (at = start + length)));
  }
}
