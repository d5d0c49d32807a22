import type { Delivery } from '../sink.js';

/** Has `write` fill a file that nobody sees until it is whole, and returns its URL. */
export async function publishFile(
  location: string,
  name: string,
  { storageAt, scratch, signal }: Delivery,
  write: (path: string) => Promise<unknown>,
): Promise<string> {
  const storage = storageAt(location);
  const staged = await storage.stage(name, scratch);
  try {
    await write(staged.localPath);
    signal.throwIfAborted();
    await staged.publish();
  } catch (error) {
    await staged.abandon();
    throw error;
  }
  return storage.url(name);
}
