/** The keys of sinks, gathered from their descriptors. */
import * as z from 'zod';
import { SINK_KINDS } from '../../sinks/kinds.js';

type Schema = (typeof SINK_KINDS)[number]['schemas'][number];

const schemas = SINK_KINDS.flatMap((kind): readonly Schema[] => kind.schemas);

export const sink = z.discriminatedUnion('type', schemas as [Schema, ...Schema[]]);

export type SinkDefinition = z.infer<typeof sink>;
