/** Which lake a table's folder belongs to, where that lies outside the lake. Two lakes in one folder would clean away each other's files. */
import { existsSync, realpathSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { HeadraceError } from '../common/errors.js';
import type { Table } from '../model/pipeline.js';
import { readOwnJson, writeText } from '../storage/helpers.js';
import type { Storage } from '../storage/storage.js';
import { LEDGER_FILE, tableFolder } from './layout.js';
import { isUrl, locationOf } from './places.js';

interface Owner {
  /** The lake's URL or, from one local folder to another, the way there. */
  readonly lake: string;
}

const OWNER = '_owner.json';

function lakeSeenFrom(lake: Storage, folder: string): string {
  const [from, to] = [lake.url(folder), lake.url('')];
  return isUrl(from) || isUrl(to) ? to : relative(from, to);
}

/** The other lake that a table's folder belongs to, if it does. A lake that is no longer there has moved, and is this one. */
export async function otherOwnerOf(lake: Storage, folder: string): Promise<string | undefined> {
  if (locationOf(folder) === undefined) return undefined;
  const owner = await readOwnJson<Owner>(lake, `${folder}/${OWNER}`);
  if (!owner || owner.lake === lakeSeenFrom(lake, folder)) return undefined;
  if (isUrl(owner.lake)) return owner.lake;
  const other = resolve(lake.url(folder), owner.lake);
  const isAnother =
    existsSync(join(other, LEDGER_FILE)) && (isUrl(lake.url('')) || realpathSync(other) !== realpathSync(lake.url('')));
  return isAnother ? other : undefined;
}

/** Refuses a folder that belongs to another lake. */
export async function checkOwner(lake: Storage, table: Table): Promise<void> {
  const folder = tableFolder(table);
  const other = await otherOwnerOf(lake, folder);
  if (other === undefined) return;
  throw new HeadraceError('LOCATION_TAKEN', {
    message: `${lake.url(folder)} belongs to another lake, ${other}.`,
    hint: `Give ${table.name} another storage.location. If that lake is no longer used, delete ${lake.url(`${folder}/${OWNER}`)}.`,
  });
}

/** Makes a table's folder this lake's, unless it is another's. */
export async function claimFolder(lake: Storage, table: Table): Promise<void> {
  const folder = tableFolder(table);
  if (locationOf(folder) === undefined) return;
  const path = `${folder}/${OWNER}`;
  const owner: Owner = { lake: lakeSeenFrom(lake, folder) };
  if (await lake.create(path, JSON.stringify(owner))) return;
  await checkOwner(lake, table);
  if ((await readOwnJson<Owner>(lake, path))?.lake !== owner.lake) await writeText(lake, path, JSON.stringify(owner));
}
