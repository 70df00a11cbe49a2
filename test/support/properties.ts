import fc from 'fast-check';
import { AppError } from '../../src/common/errors.js';

const seconds = Number(process.env.FUZZ_SECONDS ?? 0);

/** Seeded and quick. With FUZZ_SECONDS, it tries new inputs for that much processor time. */
export async function check<Values>(property: fc.IRawProperty<Values>, numRuns = 200) {
  await fc.assert(property, { seed: 31, numRuns });
  const start = process.cpuUsage();
  while (process.cpuUsage(start).user < seconds * 1e6) await fc.assert(property, { numRuns: 1000 });
}

/** The value, or undefined for a refusal that says what to do. Any other error fails the test. */
export function valueOrRefusal<Value>(read: () => Value) {
  try {
    return read();
  } catch (error) {
    if (error instanceof AppError && error.message && error.next) return undefined;
    throw error;
  }
}

/** Text made of pieces that mean something to a parser, with any other character among them. */
export function textOf(...pieces: string[]) {
  const any = fc.string({ unit: 'binary', minLength: 1, maxLength: 1 });
  const unit = fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 12 }, any);
  return fc.string({ unit, maxLength: 24, size: 'max' });
}

/** Long texts that repeat one or two pieces. A parser that is worse than linear would take minutes over one. */
export function longTextOf(pieces: string[], length: number) {
  const piece = fc.constantFrom(...pieces);
  return fc
    .tuple(piece, fc.array(piece, { minLength: 1, maxLength: 2 }), piece)
    .map(([head, body, tail]) => head + body.join('').repeat(Math.ceil(length / body.join('').length)) + tail);
}
