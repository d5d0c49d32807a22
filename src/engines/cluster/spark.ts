/** What Spark is told, wherever it runs. `functions/python/spark_job.py` is the other side. */
import type { SparkEngine } from '../../model/pipeline.js';

/** The receipt is written beside the order. */
export const ORDER = 'order.json';
export const RECEIPT = 'receipt.json';

/** Spark's settings for a job: Headrace's defaults, and the user's over them. */
export function settingsOf({ settings }: SparkEngine): Record<string, string> {
  return {
    // Otherwise a cast that fails, or a sum that overflows, gives NULL or a wrong number.
    'spark.sql.ansi.enabled': 'true',
    ...settings,
  };
}
