/** The user's own source: a module that exports `load`, and may export `check`. */
import { digest } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import type { RemoteAnswer } from '../../plan/remote-listing.js';
import { revealNested } from '../../secrets/reveal.js';
import { Inputs } from '../../transforms/inputs.js';
import type { StepContext } from '../../transforms/step.js';
import { callModule, runTypeScript } from '../../transforms/typescript/step.js';
import type { Connect, Wanted } from '../remote.js';
import type { ModuleSource } from './settings.js';

export const withModule: Connect<ModuleSource> = async ({ module, checks }, context, work) => {
  const { workers, session, scratch, signal, log, secrets } = context;
  const options = (await revealNested(module.options, secrets)) as Record<string, unknown>;
  const inputs = Inputs.none(session);
  const contextFor = ({ date }: Wanted): StepContext => ({
    workers,
    session,
    scratch,
    signal,
    log,
    inputs,
    infoDate: date,
    columns: [],
  });

  const check = async (wanted: Wanted): Promise<RemoteAnswer | undefined> => {
    if (!checks) return undefined;
    const { result } = await callModule(module, contextFor(wanted), { options, entry: 'check' });
    return { changeToken: digest([result.kind === 'sent' && result.to]) };
  };
  return work({
    check,
    load: async (wanted) => {
      // The check comes first, so that a change in between is found again by the next run.
      const { changeToken = 'loaded' } = (await check(wanted)) ?? {};
      const result = await runTypeScript(module, contextFor(wanted), { options, entry: 'load' });
      if (result.status === 'ready') return { changeToken, rows: await inputs.relation(result.sql) };
      throw new HeadraceError('CODE_FAILED', {
        message: `${module.file} gave no rows.`,
        hint: 'load must return rows.',
      });
    },
  });
};
