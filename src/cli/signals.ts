import { SIGNALS } from './exit-codes.js';

/** Runs `work` until Ctrl-C aborts it, and returns the exit code. A second Ctrl-C ends the process at once. */
export async function untilStopped(work: (signal: AbortSignal) => Promise<void>): Promise<number> {
  const controller = new AbortController();
  let code = 0;
  const stop = (signal: keyof typeof SIGNALS): void => {
    if (controller.signal.aborted) process.exit(code);
    code = SIGNALS[signal];
    controller.abort();
  };
  for (const signal of Object.keys(SIGNALS)) process.on(signal, stop);
  try {
    await work(controller.signal);
    return code;
  } finally {
    for (const signal of Object.keys(SIGNALS)) process.off(signal, stop);
  }
}
