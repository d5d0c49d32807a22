/** What an import tells its user about the keys that did not simply carry over. */
import { groupBy } from '../common/words.js';

export const NOTES_FILE = 'IMPORT.md';

export const NOTE_KINDS = {
  todo: 'To fill in',
  review: 'To check',
  unneeded: 'Not needed',
} as const;

export type NoteKind = keyof typeof NOTE_KINDS;

/** A note never quotes the value of a key that was not understood, which may be a password. */
export interface Note {
  readonly kind: NoteKind;
  /** The file's path, relative to what was imported. */
  readonly file: string;
  /** The key is empty for the file as a whole. */
  readonly key: string;
  readonly message: string;
}

export interface NoteGroup extends Omit<Note, 'key'> {
  readonly keys: readonly string[];
}

/** Keys of one file that share a message are told together. */
export function grouped(notes: readonly Note[], kind: NoteKind): NoteGroup[] {
  const ofKind = notes.filter((note) => note.kind === kind);
  return groupBy(ofKind, ({ file, message }) => `${file}\n${message}`).map((group) => ({
    kind,
    file: group[0].file,
    message: group[0].message,
    keys: [...new Set(group.map(({ key }) => key))].filter(Boolean),
  }));
}

/** Writes the notes as a checklist. */
export function toMarkdown(notes: readonly Note[]): string {
  const sections = Object.entries(NOTE_KINDS).flatMap(([kind, title]) => {
    const items = grouped(notes, kind as NoteKind).map(({ file, keys, message }) => {
      const where = keys.map((key) => `\`${key}\``).join(', ');
      return `- ${kind === 'unneeded' ? '' : '[ ] '}${file}${where && `: ${where}`}\n  ${message}`;
    });
    return items.length > 0 ? [`## ${title}`, items.join('\n')] : [];
  });
  return `${['# Import notes', 'Every key that is not listed here was converted.', ...sections].join('\n\n')}\n`;
}
