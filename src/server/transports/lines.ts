const NEWLINE = 0x0a;

/** A line of text, or null in place of one that was too long. */
type Lines = AsyncGenerator<string | null, void>;

/** The lines that hold something. Memory stays bounded however long one is. */
export async function* readLines(input: AsyncIterable<Buffer>, mostBytes: number): Lines {
  let parts: Buffer[] = [];
  let size = 0;
  const add = (part: Buffer): void => {
    size += part.length;
    if (size <= mostBytes) parts.push(part);
  };
  function* finish(): Generator<string | null> {
    // Trimming also takes off a byte-order mark and a carriage return.
    const line = size > mostBytes ? null : Buffer.concat(parts).toString().trim();
    [parts, size] = [[], 0];
    if (line !== '') yield line;
  }
  for await (const chunk of input) {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE, start)) {
      add(chunk.subarray(start, end));
      start = end + 1;
      yield* finish();
    }
    add(chunk.subarray(start));
  }
  yield* finish();
}
