import { isUtf8 } from 'node:buffer';
import { sniffEncoding } from '../../base/encoding.js';
import { unlessRefused } from '../../base/refusal.js';
import { decodeXml, parseXml, XML_LIMITS } from '../../xml/parse.js';
import { readAnyLog } from './any-log.js';
import {
  markedAsUtf8,
  roughText,
  UnreadableCapture,
  type Capture,
  type Gap,
  type Reader,
} from './capture.js';
import { expand, expandUnmarked, MAX_FILE_BYTES, sniffCoding } from './compression.js';
import { readCurlTrace, readCurlVerbose } from './curl.js';
import { readCxfLog } from './cxf.js';
import { readHar } from './har.js';
import { readHttp } from './http.js';
import { unwrapJsonLines } from './json-lines.js';
import { readMetroDump } from './metro.js';
import { isBinary, nameOtherFormat, nameUnknown } from './other-formats.js';
import { readSaz } from './saz.js';
import { readSvclog, WCF_LOG_MARK } from './svclog.js';
import { readWireLog } from './wire-log.js';

/** The first that knows the file reads it, so a format comes before those that it can hold. */
const FORMATS: readonly (readonly [name: string, read: Reader])[] = [
  ['Fiddler archive', readSaz],
  ['HAR archive', readHar],
  ['WCF message log', readSvclog],
  ['CXF log', readCxfLog],
  ['Metro dump', readMetroDump],
  ['HttpClient wire log', readWireLog],
  ['curl trace', readCurlTrace],
  ['curl transcript', readCurlVerbose],
  ['HTTP capture', readHttp],
  ['log', readAnyLog],
];

export interface CaptureFile {
  readonly format: string;
  readonly captures: readonly Capture[];
}

const EXPANDED = 'The file was compressed. A request that is sent that way is refused.';

// eslint-disable-next-line no-control-regex -- the escape character begins a colour
const COLOUR = /\x1b\[[\d;]*m/g;

const unreadable = ({ text, fix }: Gap): UnreadableCapture => new UnreadableCapture(text, fix);

/** Finds the messages in a file. One that is in no format is taken to be a message itself. */
export function readCaptureFile(given: Buffer): CaptureFile {
  if (given.length > MAX_FILE_BYTES)
    throw new UnreadableCapture('The file is larger than 256 MiB.', 'Give the part of it that matters.');
  const coding = sniffCoding(given);
  const file = coding ? expand(given, coding, MAX_FILE_BYTES) : given;
  const note = coding && EXPANDED;
  const bare = { format: 'message', captures: [{ headers: [], body: file, note }] };
  const other = nameOtherFormat(file, 'file');
  // A zip file may be Fiddler's.
  if (other && file.toString('latin1', 0, 4) !== 'PK\x03\x04') throw unreadable(other);
  if (isOneDocument(file)) return bare;

  const savedAs = sniffEncoding(file);
  const isUtf16 = savedAs?.startsWith('utf-16');
  // Not strictly, because a log may end within a character.
  const bytes = isUtf16 ? Buffer.from(new TextDecoder(savedAs).decode(file)) : file.subarray(savedAs ? 3 : 0);
  const text = other ? bytes.toString('latin1') : tidied(bytes);
  for (const [format, read] of FORMATS) {
    const captures = read(text);
    if (!captures) continue;
    // An editor's encoding of the whole file overrules what the headers say of a body.
    const asSaved = (capture: Capture): Capture => ({ ...capture, body: markedAsUtf8(capture.body) });
    return { format, captures: savedAs && read === readHttp ? captures.map(asSaved) : captures };
  }
  const body = isBinary(text) && expandUnmarked(file);
  if (body) return { format: 'message', captures: [{ headers: [], body, note: EXPANDED }] };
  const unknown = nameUnknown(text);
  if (unknown) throw unreadable(unknown);
  return bare;
}

/** Takes off what consoles and log collectors add. A compressed body must keep every byte. */
function tidied(bytes: Buffer): string {
  const saved = bytes.toString('latin1');
  const text = unwrapJsonLines(saved) ?? saved;
  if (!isUtf8(bytes)) return text;
  const plain = text.replace(COLOUR, '');
  return plain.includes('\n') ? plain : plain.replaceAll('\r', '\n');
}

function isOneDocument(file: Buffer): boolean {
  // One record of a WCF log is a document too.
  if (file.length > XML_LIMITS.bytes || WCF_LOG_MARK.test(roughText(file))) return false;
  return unlessRefused(() => parseXml(decodeXml(file))) !== undefined;
}
