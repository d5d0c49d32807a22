/** Where a source's or a sink's `path` leads: a folder, an `s3://` URL, or a place in a deployment's landing bucket. */

/** This prefix starts a location in the landing bucket, whose name is not known until it is deployed. */
export const LANDING = 'landing:';

/** The bucket, if it is not the landing bucket, and the key prefix with its closing slash. */
export function inBucket(location: string): { bucket?: string; prefix: string } | undefined {
  const [, bucket, key] = /^(?:s3:\/\/([^/]+)\/?|landing:)(.*?)\/*$/.exec(location) ?? [];
  return key === undefined ? undefined : { bucket, prefix: key && `${key}/` };
}
