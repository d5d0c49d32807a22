/** Whether a value is an object or a list, so that keys can be looked up in it. */
export function isContainer(value: unknown): value is Record<string | number, unknown> {
  return typeof value === 'object' && value !== null;
}
