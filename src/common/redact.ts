/** Every secret that this process has read. Errors and logs pass through here, whoever wrote their text. */
const secrets = new Set<string>();

/** Notes a secret's value, so that {@link redact} hides it from now on. */
export function rememberSecret(value: string): void {
  // Drivers quote what they were given in the form that they were given it.
  const forms = [value, encodeURIComponent(value), JSON.stringify(value).slice(1, -1), value.replaceAll("'", "''")];
  for (const form of forms) if (form !== '') secrets.add(form);
}

/** Replaces every known secret with `***`. The longest go first, since one may contain another. */
export function redact(text: string): string {
  return [...secrets]
    .sort((a, b) => b.length - a.length)
    .reduce((result, secret) => result.replaceAll(secret, '***'), text);
}
