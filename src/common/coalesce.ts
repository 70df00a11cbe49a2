import DataLoader from 'dataloader';

/**
 * Lets many concurrent callers share one batch. One batch is in flight at a time and the next gathers meanwhile,
 * so callers that drift apart come together again. An Error in the answers rejects that caller alone.
 */
export function coalesce<Input, Output>(
  run: (inputs: readonly Input[]) => Promise<(Output | Error)[]>,
): (input: Input) => Promise<Output> {
  let inFlight: Promise<unknown> = Promise.resolve();
  const start = (inputs: readonly Input[]): Promise<(Output | Error)[]> => {
    const answers = run(inputs);
    inFlight = answers;
    return answers;
  };
  const loader = new DataLoader<Input, Output>(start, {
    cache: false,
    batchScheduleFn: (dispatch): void => void inFlight.catch(() => undefined).then(() => setImmediate(dispatch)),
  });
  return (input): Promise<Output> => loader.load(input);
}
