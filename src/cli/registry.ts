/** What a group of commands is given, to add itself to the command line. */
import type { Command } from 'commander';
import type { OpenProject } from '../project/project.js';
import type { Shown } from './commands.js';

export interface GlobalFlags extends Shown {
  readonly pipeline?: string;
  readonly workflow?: string;
  readonly lake?: string;
  readonly env?: string;
  readonly var?: Readonly<Record<string, string>>;
}

export interface Registry {
  readonly command: (usage: string, description: string, example: string) => Command;
  readonly withProject: (work: (project: OpenProject) => Promise<unknown>) => Promise<void>;
  readonly flags: () => GlobalFlags;
  readonly exit: (code: number) => void;
}
