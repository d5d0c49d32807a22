/** A prefix is the writer's choice, and may differ between rows and between files. Only its namespace means anything. */
import { comparingBy, looseName, type Comparison } from '../../records/names.js';

type Bindings = Readonly<Record<string, string>>;

const SCHEMA_INSTANCE = 'http://www.w3.org/2001/XMLSchema-instance';

/** The name of an element without its prefix. */
export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/** A table does not record namespaces, so a name that it lacks is also looked for without the prefixes in its path. */
export const WITHOUT_PREFIXES: Comparison = comparingBy((name) =>
  looseName(name.replace(/(^|\.)(_?)[^.:]+:/g, '$1$2')),
);

/** Follows the declarations of namespaces through a file. The parser's own support would refuse an undeclared prefix. */
export class Namespaces {
  private readonly scopes: Bindings[] = [];
  private bindings: Bindings = {};
  private declared = false;
  private readonly firstSpellings = new Map<string, string>();

  /** Takes in the declarations among an element's attributes, until {@link leave}. */
  enter(attributes: Bindings): void {
    this.scopes.push(this.bindings);
    for (const key in attributes) {
      if (key !== 'xmlns' && !key.startsWith('xmlns:')) continue;
      this.bindings = { ...this.bindings, [`${key.slice('xmlns:'.length)}:`]: attributes[key] as string };
      this.declared = true;
    }
  }

  /** Ends the element that was entered last. */
  leave(): void {
    this.bindings = this.scopes.pop() ?? {};
  }

  /** The name under which the file first had this element. */
  element(name: string): string {
    const namespace = this.declared ? this.namespaceOf(name) : undefined;
    return namespace ? this.firstSpelling(`${namespace} ${localName(name)}`, name) : name;
  }

  /** The name under which the file first had this attribute, or none if it is about the XML rather than the data. */
  attribute(name: string): string | undefined {
    if (/^(xmlns(:|$)|xsi:nil$)/.test(name)) return undefined;
    const namespace = name.includes(':') ? this.namespaceOf(name) : undefined;
    if (namespace === SCHEMA_INSTANCE && localName(name) === 'nil') return undefined;
    return namespace ? this.firstSpelling(`${namespace} @${localName(name)}`, name) : name;
  }

  /** Whether an element is the one that `read.rowTag` names. A prefix there counts only if the file has it too. */
  isNamed(name: string, wanted: string): boolean {
    if (name === wanted) return true;
    if (localName(name) !== localName(wanted)) return false;
    const namespace = wanted.includes(':') ? this.namespaceOf(wanted) : undefined;
    return namespace === undefined || namespace === this.namespaceOf(name);
  }

  private namespaceOf(name: string): string | undefined {
    return this.bindings[name.slice(0, name.indexOf(':') + 1) || ':'];
  }

  private firstSpelling(key: string, name: string): string {
    const first = this.firstSpellings.get(key);
    if (first === undefined) this.firstSpellings.set(key, name);
    return first ?? name;
  }
}
