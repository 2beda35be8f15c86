import { pino, type DestinationStream, type Logger } from 'pino';

export type Log = Logger;

export function createLog(level: string, destination: DestinationStream): Log {
  return pino(
    {
      level,
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination,
  );
}
