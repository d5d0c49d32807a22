import { dayAt, isDay, type Day } from '../../calendar/day.js';
import { evaluate } from '../../calendar/expression.js';
import { renderTemplate } from '../../calendar/template.js';
import { usageError } from '../../common/errors.js';
import type { Cli } from '../cli.js';

/** `@runDate`, `@date` and `@infoDate` are today unless any variable is given. */
function variablesOf(vars: Readonly<Record<string, string>>, timezone: string): Record<string, Day | number> {
  const given = Object.entries(vars).map(([name, value]): [string, Day | number] => {
    if (!isDay(value) && !/^-?\d{1,9}$/.test(value))
      throw usageError(`--var ${name} cannot be "${value}".`, 'Give a date as yyyy-MM-dd, or a whole number.');
    return [name.replace(/^@/, ''), isDay(value) ? value : Number(value)];
  });
  const today = dayAt(new Date(), timezone);
  return given.length > 0 ? Object.fromEntries(given) : { runDate: today, date: today, infoDate: today };
}

/** Adds `date`, which evaluates a date expression or a template. */
export function addDateCommand(cli: Cli): void {
  cli
    .command(
      'date <expression>',
      'print the value of a date expression',
      'date "endOfMonth(@d - 1)" --var d=2025-03-01',
    )
    .option('--template', 'fill in the dates in a text instead')
    // An expression may start with a minus.
    .allowUnknownOption()
    .action((text: string, { template }: { template?: boolean }) => {
      // Here --var sets the expression's variables, and not the definition's.
      const projectOptions = { ...cli.projectOptions(), vars: undefined };
      const printValue = (timezone = 'UTC'): Promise<void> => {
        const variables = variablesOf(cli.flags().var ?? {}, timezone);
        const value = template ? renderTemplate(text, variables) : evaluate(text, variables).value;
        return cli.print(value, () => [String(value)]);
      };
      if (projectOptions.pipeline === undefined) return printValue();
      return cli.withProject(({ pipelines }) => printValue(pipelines[0]?.timezone), projectOptions);
    });
}
