/** The keys of sources, gathered from their descriptors. */
import * as z from 'zod';
import { SOURCE_KINDS } from '../../sources/kinds.js';

type Kind = (typeof SOURCE_KINDS)[number];
type Schema = Kind['schemas'][number];

/** Turns `A | B` into `A & B`. */
type AllOf<Union> = (Union extends unknown ? (one: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

/** The keys with which a table says what to take from its source. */
export const sourceKeys = Object.assign({}, ...SOURCE_KINDS.map(({ tableKeys }) => tableKeys)) as AllOf<
  Kind['tableKeys']
>;

const schemas = new Set(SOURCE_KINDS.flatMap((kind): readonly Schema[] => kind.schemas));

export const source = z.discriminatedUnion('type', [...schemas] as [Schema, ...Schema[]]);

export type SourceDefinition = z.infer<typeof source>;
