/** What a SOAP request brings over HTTP. */
export interface Incoming {
  readonly contentType: string;
  readonly soapAction: string;
  readonly authorization: string;
  /** Refuses if the transport will not do. */
  readonly readBody: () => Promise<Buffer>;
}
