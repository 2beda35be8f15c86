/** Packs an envelope with parts, by their content IDs, as WCF does. */
export function mtom(envelope, parts) {
  const boundary = 'uuid:0ca0e16e+id=1';
  const part = (id, type, content) => [
    `\r\n--${boundary}\r\nContent-ID: <${id}>\r\nContent-Transfer-Encoding: binary\r\nContent-Type: ${type}\r\n\r\n`,
    content,
  ];
  const pieces = [
    ...part('root', 'application/xop+xml;charset=utf-8;type="application/soap+xml"', envelope),
    ...Object.entries(parts).flatMap(([id, content]) => part(id, 'application/octet-stream', content)),
    `\r\n--${boundary}--\r\n`,
  ];
  return {
    contentType: `multipart/related; type="application/xop+xml";start="<root>";boundary="${boundary}";start-info="application/soap+xml"`,
    body: Buffer.concat(pieces.map((piece) => Buffer.from(piece))),
  };
}
