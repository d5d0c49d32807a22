/** The name of a file that a sink writes: `@tableName_@infoDate`, `orders/@infoDate%yyyy/MM%/@deliveryId`. */
import type { Day } from '../calendar/day.js';
import { formatDay } from '../calendar/pattern.js';
import { fillPlaceholder, taskVariables } from '../calendar/template.js';
import { HeadraceError } from '../common/errors.js';
import { suggest } from '../common/words.js';

export interface FileNameValues {
  readonly tableName: string;
  readonly deliveryId: string;
  readonly infoDate?: Day;
  /** The wall clock, as `yyyy-MM-ddTHH:mm:ss`. */
  readonly now: string;
}

function nameError(pattern: string, problem: string, hint: string): HeadraceError {
  return new HeadraceError('BAD_DEFINITION', { message: `The file name "${pattern}" ${problem}.`, hint });
}

/** Fills in a file name. Here a variable's name ends at an underscore, which separates the parts of a file name. */
export function renderFileName(pattern: string, values: FileNameValues): string {
  const name = pattern.replace(
    /@(?:\{([^}]*)\}|([A-Za-z]*))(?:%([^%]*)%)?/g,
    (_, expression: string | undefined, variable: string | undefined, format: string | undefined) => {
      if (variable === 'timestamp') {
        return formatDay(values.now.slice(0, 10) as Day, format ?? 'yyyyMMdd_HHmmss', values.now.slice(11));
      }
      if (variable === undefined || variable === 'infoDate') {
        return fillPlaceholder(
          { expression: expression ?? '@infoDate', pattern: format },
          taskVariables(values.infoDate),
        );
      }
      if ((variable === 'tableName' || variable === 'deliveryId') && format === undefined) return values[variable];
      const known = ['@tableName', '@infoDate', '@timestamp', '@deliveryId'];
      throw nameError(pattern, `has @${variable}, which cannot stand there`, suggest(`@${variable}`, known));
    },
  );
  if (name.includes('%')) throw nameError(pattern, 'has a % that is not closed', 'Write @infoDate%yyyyMMdd%.');
  if (name.split(/[\\/]/).some((part) => part === '' || part === '..')) {
    throw nameError(pattern, "leads out of the sink's folder", "Give the folder as the sink's path.");
  }
  return name;
}

/** Fills in one argument of a command. An `@word` that is not known stays as it is, as in `user@host`. */
export function renderArgument(argument: string, values: FileNameValues & { readonly dataPath: string }): string {
  return argument.replace(
    /@(?:(dataPath|tableName|deliveryId)(?![A-Za-z])|(?:\{([^}]*)\}|(infoDate|infoMonth)(?![A-Za-z]))(?:%([^%]*)%)?)/g,
    (_, name?: 'dataPath' | 'tableName' | 'deliveryId', expression?: string, date?: string, format?: string) => {
      if (name !== undefined) return values[name];
      const pattern = format ?? (date === 'infoMonth' ? 'yyyy-MM' : undefined);
      return fillPlaceholder({ expression: expression ?? '@infoDate', pattern }, taskVariables(values.infoDate));
    },
  );
}

/** A file's name with this extension, unless it has it already. */
export function withExtension(name: string, extension: string): string {
  return name.toLowerCase().endsWith(`.${extension}`) ? name : `${name}.${extension}`;
}
