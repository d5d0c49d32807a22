/** A path to a file or a folder, as a source and a pattern. */
import { statSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import type { Conversion } from './conversion.js';
import type { Settings } from './settings.js';
import type { Format } from './spark-read.js';

interface FilePath {
  readonly place: Settings;
  readonly path: string;
  /** The folder that a relative path starts from. */
  readonly from: string;
  readonly format?: Format;
  /** What to call the source. Default: its folder's name. */
  readonly name?: string;
}

const FILES_IN_FOLDER: Partial<Record<Format, string>> = { delta: '.', parquet: '*.parquet' };

/** Adds a source for a path, and returns the keys that load it. A path that cannot be looked at is a folder unless it has an extension. */
export function fileTable(
  conversion: Conversion,
  { place, path, from, format, name }: FilePath,
): { source: string; files: string; isFolder: boolean; format?: Format } {
  const wild = path.search(/[*?]|(?<!\$)\{/);
  const found = statSync(resolve(from, path), { throwIfNoEntry: false });
  const isFolder = wild < 0 && (format === 'delta' || (found?.isDirectory() ?? !/[^/.]\.\w+$/.test(path)));
  const cut = isFolder ? path.length : path.lastIndexOf('/', wild < 0 ? path.length : wild);
  const folder = cut < 0 ? '.' : path.slice(0, cut).replace(/\/+$/, '') || '/';
  const location = conversion.location(place, folder, from);
  const rest = path.slice(cut + 1);
  const isDatedFolder = /\}[^.*/]*$/.test(rest) && format !== 'raw';
  // Spark takes columns from the names of the folders below, and passes over its own marker files.
  const isHive = isFolder && format === 'parquet';
  const inFolder = isHive ? '**/*' : (FILES_IN_FOLDER[format ?? 'raw'] ?? '*');
  const pattern = isDatedFolder ? `${rest}/${inFolder}` : rest;
  return {
    source: conversion.addSource(name ?? posix.basename(location), { type: 'files', path: location }),
    files: isFolder ? inFolder : pattern,
    format: isHive ? 'hive' : format,
    isFolder,
  };
}
