/** A folder on an SFTP server, as a source: its files can be listed, read and archived, and nothing else. */
import { dirname, join } from 'node:path/posix';
import { promisify } from 'node:util';
import type { SFTPWrapper, Stats } from 'ssh2';
import { HeadraceError, messageOf, usageError } from '../common/errors.js';
import type { SftpServer } from '../model/sftp.js';
import type { SeenFile } from '../plan/state.js';
import type { Scratch } from '../platform/scratch.js';
import type { Secrets } from '../secrets/secrets.js';
import { withSftp } from './sftp-connection.js';
import type { ListQuery, Storage, StoredFile } from './storage.js';

const NO_SUCH_FILE = 2;
/** A link may lead back to a folder above it. */
const MAX_DEPTH = 32;

function unlessMissing(error: unknown): undefined {
  if (error instanceof Error && 'code' in error && error.code === NO_SUCH_FILE) return undefined;
  throw error;
}

/** Size and time are all that SFTP tells of a file, and the time is in whole seconds. */
const changeTokenOf = ({ size, mtime }: Stats): string => `${size}-${mtime}`;

const statOf = (sftp: SFTPWrapper, path: string): Promise<Stats | undefined> =>
  promisify(sftp.stat.bind(sftp))(path).catch(unlessMissing);

/** Each operation borrows the connection that its server has. */
export class SftpStorage implements Storage {
  constructor(
    private readonly server: SftpServer,
    private readonly secrets: Secrets,
  ) {}

  url(path: string): string {
    return `sftp://${this.server.host}${join('/', this.at(path))}`;
  }

  list({ folder, depth, matches }: ListQuery): Promise<StoredFile[]> {
    return this.use(folder, async (sftp) => {
      if (!(await statOf(sftp, this.at('')))?.isDirectory()) {
        const hint = "Correct the source's path. What was loaded from it is kept.";
        throw new HeadraceError('SOURCE_MISSING', { message: `The folder ${this.url('')} does not exist.`, hint });
      }
      const files: StoredFile[] = [];
      const walk = async (prefix: string, levels: number): Promise<void> => {
        const entries = await promisify(sftp.readdir.bind(sftp))(this.at(prefix)).catch(unlessMissing);
        // The names are the server's text, and must not lead anywhere else.
        for (const { filename, attrs } of entries?.filter((entry) => !/\/|^\.\.?$/.test(entry.filename)) ?? []) {
          const path = prefix + filename;
          const stats = attrs.isSymbolicLink() ? await statOf(sftp, this.at(path)) : attrs;
          if (stats?.isFile() && matches(path))
            files.push({ path, changeToken: changeTokenOf(stats), modified: stats.mtime * 1000 });
          else if (stats?.isDirectory() && levels > 1) await walk(`${path}/`, levels - 1);
        }
      };
      await walk(folder, Math.min(depth, MAX_DEPTH));
      return files.sort((a, b) => (a.path < b.path ? -1 : 1));
    });
  }

  async changeToken(path: string): Promise<string | undefined> {
    const stats = await this.use(path, (sftp) => statOf(sftp, this.at(path)));
    return stats && changeTokenOf(stats);
  }

  fetch(path: string, scratch: Scratch): Promise<string> {
    return scratch.once(this.url(path), async () => {
      const local = scratch.file('object');
      await this.use(path, (sftp) => promisify<string, string>(sftp.fastGet.bind(sftp))(this.at(path), local));
      return local;
    });
  }

  async move({ path, changeToken }: SeenFile, to: string): Promise<boolean> {
    if ((await this.changeToken(path)) !== changeToken) return false;
    await this.use(path, async (sftp) => {
      const make = async (folder: string): Promise<void> => {
        if (await statOf(sftp, folder)) return;
        await make(dirname(folder));
        await promisify<string>(sftp.mkdir.bind(sftp))(folder);
      };
      await make(dirname(this.at(to)));
      await promisify(sftp.rename.bind(sftp))(this.at(path), this.at(to));
    });
    return true;
  }

  readonly stage = this.refuse.bind(this);
  readonly create = this.refuse.bind(this);
  readonly tail = this.refuse.bind(this);
  readonly copy = this.refuse.bind(this);
  readonly removeFolder = this.refuse.bind(this);

  private refuse(): Promise<never> {
    return Promise.reject(
      usageError(`${this.url('')} can only be loaded from.`, 'Put the files there with an SFTP client.'),
    );
  }

  private at(path: string): string {
    return join(this.server.path, path);
  }

  private use<T>(path: string, work: (sftp: SFTPWrapper) => Promise<T>): Promise<T> {
    return withSftp(this.server, this.secrets, work).catch((cause: unknown) => {
      if (cause instanceof HeadraceError) throw cause;
      // The server's own refusals have a number. Anything else is the connection.
      const retryable = !(cause instanceof Error && 'code' in cause && typeof cause.code === 'number');
      throw new HeadraceError('IO_FAILED', {
        message: `${this.url(path)}: ${messageOf(cause)}.`,
        hint: "Check the user's permissions there.",
        retryable,
        cause,
      });
    });
  }
}
