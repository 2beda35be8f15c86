import { pino, type DestinationStream, type Logger } from 'pino';

export type Log = Logger;

/** A pipe may mix longer writes with those of another worker. */
const ATOMIC_WRITE_BYTES = 4096;

export function createLog(level: string, destination: DestinationStream): Log {
  return pino(
    {
      level,
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    onceEachTurn(destination),
  );
}

/** Each write is a blocking system call, so the lines of one turn of the event loop go out together. */
function onceEachTurn(destination: DestinationStream): DestinationStream {
  let lines = '';
  const flush = (): void => {
    if (lines !== '') destination.write(lines);
    lines = '';
  };
  return {
    write(line) {
      if (Buffer.byteLength(lines + line) > ATOMIC_WRITE_BYTES) flush();
      if (lines === '') setImmediate(flush);
      lines += line;
    },
  };
}
