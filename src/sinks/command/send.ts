import { HeadraceError } from '../../common/errors.js';
import type { TextOrSecret } from '../../model/connection.js';
import { renderArgument } from '../../model/file-name.js';
import type { SinkTarget } from '../../model/pipeline.js';
import { runProgram } from '../../platform/process.js';
import { UserPattern } from '../../platform/user-pattern.js';
import { revealAll } from '../../secrets/reveal.js';
import type { Send } from '../sink.js';
import { writeRows, type FileStyle } from '../writers/file-formats.js';

export interface CommandTarget extends SinkTarget, FileStyle {
  readonly type: 'command';
  readonly command: readonly string[];
  /** Where it runs. A deployment has no such folder. */
  readonly folder?: string;
  readonly env: Readonly<Record<string, TextOrSecret>>;
  readonly failurePattern?: string;
  readonly createEmpty: boolean;
}

/** EX_TEMPFAIL of sysexits.h, by which a program asks to be tried again. */
const TRY_AGAIN = 75;

export const sendToCommand: Send<CommandTarget> = async (target, delivery) => {
  const { deliveryId, infoDate, signal, log } = delivery;
  const env = await revealAll(target.env, delivery.secrets);
  const dataPath = delivery.scratch.file(target.format);
  await writeRows(target, delivery.relation, dataPath, delivery);

  const command = target.command.map((argument) => renderArgument(argument, { ...delivery, dataPath }));
  const { failurePattern } = target;
  const failure = failurePattern === undefined ? undefined : new UserPattern('failurePattern', failurePattern);
  let complaint: string | undefined;
  let patternError: Error | undefined;
  const { code, tail } = await runProgram(command, {
    signal,
    cwd: target.folder,
    hint: 'The first item of command is the program alone, on the PATH or relative to the definition. Each argument is an item of its own.',
    env: {
      ...env,
      HEADRACE_DATA_PATH: dataPath,
      HEADRACE_DELIVERY_ID: deliveryId,
      HEADRACE_INFO_DATE: infoDate ?? '',
      HEADRACE_ROWS: String(delivery.rows),
    },
    onLine: (line) => {
      log('info', line);
      try {
        if (complaint === undefined && !patternError && failure?.exec(line)) complaint = line;
      } catch (error) {
        // The program is left to finish, since stopping it halfway could leave half a delivery.
        patternError = error as Error;
      }
    },
  });
  if (patternError) throw patternError;
  if (code === 0 && complaint === undefined) return command[0] ?? '';
  throw new HeadraceError('DELIVERY_FAILED', {
    message:
      code === 0
        ? `${command[0]} printed a line that matches failurePattern: ${complaint}`
        : [`${command[0]} ended with ${typeof code === 'number' ? 'exit code ' : ''}${code}.`, ...tail].join('\n'),
    hint: 'Correct the cause. The next run sends the date again, with the same delivery id.',
    retryable: code === TRY_AGAIN,
  });
};
