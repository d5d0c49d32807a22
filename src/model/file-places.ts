/** The paths of a file's marker and of its place in the archive. */
import type { Day } from '../calendar/day.js';
import { formatDay } from '../calendar/pattern.js';

/** The path of a file's marker. `{file}` stands for the file's name, and `{stem}` for that without its extension. */
export function markerOf(marker: string, path: string): string {
  const at = path.lastIndexOf('/') + 1;
  const file = path.slice(at);
  const name = marker.replace(/\{(file|stem)\}/g, (_, key) => (key === 'file' ? file : file.replace(/\.[^.]*$/, '')));
  return path.slice(0, at) + name;
}

/** Whether a path names a marker, so that it is not loaded as data even where the table's pattern matches it. */
export function isMarker(marker: string, path: string): boolean {
  const [before = '', after] = marker.split(/\{(?:file|stem)\}/);
  const name = path.slice(path.lastIndexOf('/') + 1);
  return after === undefined ? name === marker : name.startsWith(before) && name.endsWith(after);
}

/** The folder that holds all of an archive, with its closing slash. */
export function archiveRoot(archive: string): string {
  return /^[^{]*\//.exec(`${archive}/`)?.[0] ?? '';
}

/** Fills each `{format}` of a path with a day, at midnight. */
export function withDay(pattern: string, day: Day): string {
  return pattern.replace(/\{([^{}]*)\}/g, (_, format: string) => formatDay(day, format, '00:00:00'));
}
