/** A task's labels under the names that Python and the environment give them. */
type Labels = Readonly<Record<string, string>>;

function renamed(labels: Labels, rename: (snakeCase: string) => string): Labels {
  return Object.fromEntries(
    Object.entries(labels).map(([key, value]) => [rename(key.replace(/([a-z\d])([A-Z])/g, '$1_$2')), value]),
  );
}

/** Names the labels as Python's `context.job` has them, such as `run_id`. */
export function inSnakeCase(labels: Labels): Labels {
  return renamed(labels, (key) => key.toLowerCase());
}

/** Names the labels as environment variables, such as `HEADRACE_RUN_ID`. */
export function asVariables(labels: Labels): Labels {
  return renamed(labels, (key) => `HEADRACE_${key.toUpperCase()}`);
}
