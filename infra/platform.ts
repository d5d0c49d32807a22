/** The processor architecture of a function or a container, as Node names it. */
export type Platform = 'x64' | 'arm64';
