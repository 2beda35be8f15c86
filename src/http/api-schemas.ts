import { z } from 'zod';
import { INVALID_REASONS } from '../base/refusal-catalogue.js';
import type { RejectedToken, ValidToken } from '../tokens/verdict.js';

export const VALIDATE_PATH = '/api/v1/validate';

export const validateRequest = z.object({
  token: z.string().min(1).describe('The assertion as XML, or as base64 of XML.'),
});

const validToken = z.object({
  valid: z.literal(true),
  id: z.string(),
  issuer: z.string(),
  subject: z.string(),
  audience: z.string().describe("The relying party's realm."),
  notBefore: z.string().meta({ format: 'date-time' }),
  notOnOrAfter: z.string().meta({ format: 'date-time' }),
  confirmation: z
    .enum(['bearer', 'holder-of-key'])
    .describe('For holder-of-key, the service must still check that its caller holds the key.'),
  claims: z.record(z.string(), z.array(z.string())).describe('The values of each claim type.'),
}) satisfies z.ZodType<ValidToken>;

const rejectedToken = z.object({
  valid: z.literal(false),
  reason: z.enum(INVALID_REASONS),
  detail: z.string(),
}) satisfies z.ZodType<RejectedToken>;

const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int().min(400).max(599),
  detail: z.string(),
  code: z.string().optional().describe('A code from the troubleshooting page.'),
  requestId: z.string(),
});

export type Problem = z.output<typeof problem>;

const PROBLEMS = {
  400: 'The body is empty, or is JSON without a token.',
  401: 'The API key is missing or wrong.',
  403: 'The request came over plain HTTP.',
  408: 'The body did not arrive in time.',
  413: 'The body is larger than 1 MiB.',
  415: 'The body is compressed.',
  503: 'The service is overloaded or its database is away; see Retry-After.',
};

export function openApiDocument(publicUrl: string): object {
  const named = (name: string): object => ({ schema: { $ref: `#/components/schemas/${name}` } });
  const schemas = {
    ValidateRequest: validateRequest,
    Verdict: z.discriminatedUnion('valid', [validToken, rejectedToken]),
    Problem: problem,
  };
  const problems = Object.entries(PROBLEMS).map(
    ([status, description]) =>
      [status, { description, content: { 'application/problem+json': named('Problem') } }] as const,
  );
  const post = {
    operationId: 'validateToken',
    summary: "Check a token's signature, key, issuer, time, audience and revocation.",
    security: [{ apiKey: [] }],
    requestBody: {
      required: true,
      content: {
        'application/json': named('ValidateRequest'),
        'application/xml': { schema: { type: 'string' } },
      },
    },
    responses: {
      200: {
        description: 'The verdict. A bad token is an answer, not an error.',
        content: { 'application/json': named('Verdict') },
      },
      ...Object.fromEntries(problems),
    },
  };
  return {
    openapi: '3.1.0',
    info: { title: 'Trustmint validation API', version: '1' },
    servers: [{ url: publicUrl }],
    paths: { [VALIDATE_PATH]: { post } },
    components: {
      securitySchemes: {
        apiKey: { type: 'http', scheme: 'bearer', description: 'From "trustmint rp key REALM".' },
      },
      // As input, they allow further members: a later release may add some.
      schemas: Object.fromEntries(
        Object.entries(schemas).map(([name, schema]) => [
          name,
          { ...z.toJSONSchema(schema, { io: 'input' }), $schema: undefined },
        ]),
      ),
    },
  };
}
