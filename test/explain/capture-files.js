// Writes exchanges as each tool saves them. An exchange is { url, request, status, reply, time, id }.
import { crc32, deflateRawSync, gzipSync } from 'node:zlib';

const SOAP = 'application/soap+xml; charset=utf-8';
const pathOf = (url) => new URL(url).pathname;
export const joined = (...parts) => Buffer.concat(parts.flat().map((part) => Buffer.from(part)));

export function http(firstLine, body, headers = {}) {
  const all = { 'Content-Type': SOAP, 'Content-Length': Buffer.byteLength(body), ...headers };
  return joined(
    [firstLine, ...Object.entries(all).map((pair) => pair.join(': ')), '', ''].join('\r\n'),
    body,
  );
}

const sent = ({ url, request }, headers) => http(`POST ${url} HTTP/1.1`, request, headers);
const received = ({ status, reply, time }, headers) =>
  http(`HTTP/1.1 ${status} Status`, reply, { Date: time.toUTCString(), ...headers });
const gzipped = (exchange, headers) =>
  received({ ...exchange, reply: gzipSync(exchange.reply) }, { 'Content-Encoding': 'gzip', ...headers });

export const indented = (xml) => xml.replace(/><(?!\/)/g, '>\n  <');
const eachLine = (text, prefix) => text.replace(/^/gm, (_, at) => prefix(at));

export const wcfRecord = (source, content, time = new Date()) =>
  '<E2ETraceEvent xmlns="http://schemas.microsoft.com/2004/06/E2ETraceEvent"><ApplicationData><TraceData><DataItem>' +
  `<MessageLogTraceRecord Time="${time.toISOString().replace('Z', '0000+00:00')}" Source="${source}" xmlns="http://schemas.microsoft.com/2004/06/ServiceModel/Management/MessageTrace">` +
  `${content}</MessageLogTraceRecord></DataItem></TraceData></ApplicationData></E2ETraceEvent>`;

export const withoutSecurity = (envelope) => envelope.replace(/<o:Security[^]*<\/o:Security>/, '');

const cxfEvent = (event, fields, payload) =>
  `09:30:00.123 [main] INFO org.apache.cxf.services.STS.${event} - ${event}\n` +
  Object.entries({ ...fields, Payload: payload })
    .map(([name, value]) => `    ${name}: ${value}\n`)
    .join('') +
  '\n09:30:00.200 [main] DEBUG com.example.Client - a & b <done>\n';

const cxfSent = ({ url, request, id }) =>
  cxfEvent(
    'REQ_OUT',
    { Address: url, 'Content-Type': SOAP, ExchangeId: id, Headers: '{Accept=*/*}' },
    request,
  );
const cxfReceived = ({ status, reply, time, id }) =>
  cxfEvent(
    status === 200 ? 'RESP_IN' : 'FAULT_IN',
    {
      'Content-Type': SOAP,
      ResponseCode: status,
      ExchangeId: id,
      Headers: `{date=${time.toUTCString()}, a=b}`,
    },
    reply,
  );
const cxf = (exchanges) => exchanges.map((each) => cxfSent(each) + cxfReceived(each)).join('');

const wire = (prefix, bytes) =>
  bytes
    .toString('latin1')
    .match(/[^\n]{1,700}\n?|\n/g)
    .map((line) =>
      line.replace(
        /[^ -~]/g,
        (c) => ({ '\r': '[\\r]', '\n': '[\\n]' })[c] ?? `[0x${c.charCodeAt(0).toString(16)}]`,
      ),
    )
    .map((line) => `${prefix} "${line}"\n`)
    .join('');

const hexDump = (title, bytes) =>
  `${title}, ${bytes.length} bytes (0x0)\n` +
  bytes
    .toString('hex')
    .match(/.{1,32}/g)
    .map(
      (line, index) =>
        `${(index * 16).toString(16).padStart(4, '0')}: ${line.replace(/../g, '$& ').padEnd(48)}....\n`,
    )
    .join('');

export function zip(files, flags = 0) {
  const [locals, directory] = [[], []];
  for (const [name, content] of Object.entries(files)) {
    const data = deflateRawSync(content);
    const shared = Buffer.alloc(26);
    [20, flags, 8].forEach((value, index) => shared.writeUInt16LE(value, index * 2));
    [crc32(content), data.length, content.length, name.length].forEach((value, index) =>
      shared.writeUInt32LE(value, 10 + index * 4),
    );
    const place = Buffer.alloc(14);
    place.writeUInt32LE(joined(locals).length, 10);
    directory.push('PK\x01\x02\x14\0', shared, place, name);
    locals.push('PK\x03\x04', shared, name, data);
  }
  const end = Buffer.alloc(18);
  [4, 6].forEach((at) => end.writeUInt16LE(Object.keys(files).length, at));
  end.writeUInt32LE(joined(directory).length, 8);
  end.writeUInt32LE(joined(locals).length, 12);
  return joined(locals, directory, 'PK\x05\x06', end);
}

export const har = (exchanges, content = (reply) => ({ text: reply })) =>
  JSON.stringify({
    log: {
      version: '1.2',
      entries: exchanges.map(({ url, request, status, reply, time }) => ({
        startedDateTime: time.toISOString(),
        request: { method: 'POST', url, headers: [], postData: { mimeType: SOAP, text: request } },
        response: {
          status,
          headers: [{ name: 'Content-Encoding', value: 'gzip' }],
          bodySize: reply.length,
          content: { mimeType: SOAP, ...content(reply) },
        },
      })),
    },
  });

const fiddler = (exchanges, reply = received) =>
  joined(exchanges.flatMap((each) => [sent(each), '\r\n', reply(each), `\r\n\r\n${'-'.repeat(66)}\r\n\r\n`]));

/** These are text throughout, so an editor can save them in another encoding. */
export const TEXT_FORMATS = {
  'a WCF log of both levels': (exchanges) =>
    exchanges
      .flatMap(({ request, reply, time }) => [
        wcfRecord('ServiceLevelSendRequest', withoutSecurity(request), time),
        wcfRecord('TransportSend', request, time),
        '<E2ETraceEvent><ApplicationData>A message was sent.</ApplicationData></E2ETraceEvent>',
        wcfRecord(
          'TransportReceive',
          `<HttpResponse><StatusCode>OK</StatusCode></HttpResponse>${reply}`,
          time,
        ),
        wcfRecord('ServiceLevelReceiveReply', reply, time),
      ])
      .join(''),
  'a CXF log of calls that overlap': (exchanges) =>
    exchanges.map(cxfSent).join('') + exchanges.toReversed().map(cxfReceived).join(''),
  'a CXF log that is pretty-printed, with a coloured prefix on each line': (exchanges) =>
    eachLine(
      cxf(
        exchanges.map((each) => ({ ...each, request: indented(each.request), reply: indented(each.reply) })),
      ),
      (at) => `09:30:01,${at} \x1b[32mINFO\x1b[0m  [stdout] (default task-1) `,
    ),
  'a CXF log as JSON lines': (exchanges) =>
    exchanges
      .flatMap((each) => [cxfSent(each), cxfReceived(each)])
      .map((message) => JSON.stringify({ level: 'INFO', message }))
      .join('\n'),
  "a log of CXF's older interceptors": (exchanges) =>
    exchanges
      .map(
        ({ url, request, status, reply, time, id }) =>
          `INFO: Outbound Message\n${'-'.repeat(27)}\nID: ${id}\nAddress: ${url}\nEncoding: UTF-8\nContent-Type: ${SOAP}\n` +
          `Headers: {Accept=[*/*], SOAPAction=[""]}\nPayload: ${request}\n${'-'.repeat(38)}\n` +
          `INFO: Inbound Message\n${'-'.repeat(28)}\nID: ${id}\nResponse-Code: ${status}\nContent-Type: ${SOAP}\n` +
          `Headers: {Date=[${time.toUTCString()}]}\nPayload: ${reply}\n${'-'.repeat(38)}\n`,
      )
      .join(''),
  'a Metro dump': (exchanges) =>
    exchanges
      .map(
        ({ url, request, status, reply, time }) =>
          `---[HTTP request - ${url}]---\nContent-Type: ${SOAP}\n<?xml version='1.0' encoding='UTF-8'?>${request}${'-'.repeat(20)}\n` +
          `---[HTTP response - ${url} - ${status}]---\nnull: [HTTP/1.1 ${status}]\nDate: [${time.toUTCString()}]\n${reply}${'-'.repeat(20)}\n`,
      )
      .join(''),
  'an HttpClient wire log': (exchanges) =>
    exchanges
      .map((each, index) => {
        const prefix = `09:30:00 DEBUG [org.apache.http.wire] http-outgoing-${index}`;
        return (
          wire(`${prefix} >>`, sent({ ...each, url: pathOf(each.url) })) + wire(`${prefix} <<`, gzipped(each))
        );
      })
      .join(''),
  'a curl trace': (exchanges) =>
    exchanges
      .map(
        (each) =>
          `== Info: Connected\n${hexDump('=> Send data', sent(each))}${hexDump('<= Recv data', received(each))}`,
      )
      .join(''),
  'a HAR archive': har,
  'a HAR archive with gzip in base64': (exchanges) =>
    har(exchanges, (reply) => ({ encoding: 'base64', text: gzipSync(reply).toString('base64') })),
  "Fiddler's text export": (exchanges) => fiddler(exchanges).toString(),
  "SoapUI's raw views, pasted with titles and stale lengths": (exchanges) =>
    exchanges
      .map(
        (each) =>
          `Request:\n${sent(each, { 'Content-Length': 9 })}\n\nResponse:\n${received(each, { 'Content-Length': 99999, 'Content-Encoding': 'gzip' })}\n`,
      )
      .join('\n')
      .replaceAll('\r', ''),
};

export const BINARY_FORMATS = {
  "Fiddler's raw sessions with gzip": (exchanges) => fiddler(exchanges, gzipped),
  'the same, with the lengths from before compression': (exchanges) =>
    fiddler(exchanges, (each) => gzipped(each, { 'Content-Length': each.reply.length })),
  'a Fiddler archive': (exchanges) =>
    zip(
      Object.fromEntries([
        ['_index.htm', '<html></html>'],
        ...exchanges.flatMap((each, index) => [
          [`raw/${index + 9}_s.txt`, gzipped(each)],
          [`raw/${index + 9}_c.txt`, sent(each)],
        ]),
      ]),
    ),
  'a TCP stream with 100 Continue': (exchanges) =>
    joined(
      exchanges.flatMap((each) => [
        sent(each)
          .toString()
          .replace('\r\n\r\n', '\r\nExpect: 100-continue\r\n\r\nHTTP/1.1 100 Continue\r\n\r\n'),
        received(each),
      ]),
    ),
  'a rotated log in gzip': (exchanges) => gzipSync(cxf(exchanges)),
};
