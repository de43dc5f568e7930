const MAX_BATCH = 500;

/**
 * Joins the calls of one turn of the event loop into one call of `run`, which gives a result for
 * each input. No call joins a batch that has begun, so no result is older than its question.
 */
export function batched<Input, Result>(
  run: (inputs: Input[]) => Promise<Result[]>,
): (input: Input) => Promise<Result> {
  let gathering: { inputs: Input[]; results: Promise<Result[]> } | undefined;
  return async (input) => {
    if (!gathering || gathering.inputs.length === MAX_BATCH) {
      const inputs: Input[] = [];
      const results = new Promise((begin) => setImmediate(begin)).then(() => {
        if (gathering?.inputs === inputs) gathering = undefined;
        return run(inputs);
      });
      gathering = { inputs, results };
    }
    const index = gathering.inputs.push(input) - 1;
    return (await gathering.results)[index] as Result;
  };
}
