/** The system's theme, until the other is chosen. */
const THEME = 'headrace-theme';

/** Applies the chosen theme, or else the system's. */
export function applyTheme(): void {
  document.documentElement.dataset.theme = localStorage.getItem(THEME) ?? 'system';
}

/** Switches between light and dark, and remembers the choice. */
export function toggleTheme(): void {
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const next = (localStorage.getItem(THEME) ?? system) === 'dark' ? 'light' : 'dark';
  if (next === system) localStorage.removeItem(THEME);
  else localStorage.setItem(THEME, next);
  applyTheme();
}
