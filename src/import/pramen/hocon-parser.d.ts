/** The parts of the parser that are used. It comes without types. */
declare module '@pushcorn/hocon-parser/lib/core/Token.js' {
  /** A piece of the text, with its place. */
  export class Token {
    static readonly TYPE: Readonly<
      Record<
        | 'COMMA'
        | 'ASSIGN'
        | 'OPEN_CURLY'
        | 'CLOSE_CURLY'
        | 'OPEN_SQUARE'
        | 'CLOSE_SQUARE'
        | 'VALUE'
        | 'NEWLINE'
        | 'WHITESPACE'
        | 'SUBSTITUTION'
        | 'COMMENT'
        | 'PIPE',
        symbol
      >
    >;
    constructor(type: symbol, value: string, line: number, col: number, quoted: boolean, file: string);
    type: symbol;
    value: string;
    quoted: boolean;
    readonly line: number;
    readonly file: string;
  }
}

declare module '@pushcorn/hocon-parser/lib/core/Tokenizer.js' {
  import type { Token } from '@pushcorn/hocon-parser/lib/core/Token.js';
  /** Splits one file into tokens. */
  export class Tokenizer {
    constructor(file: string);
    /** Under `strict`, the parser's own extensions to HOCON are off. */
    tokenize(text: string, strict: boolean): Token[];
  }
}

declare module '@pushcorn/hocon-parser/lib/nodes/ObjectNode.js' {
  import type { Token } from '@pushcorn/hocon-parser/lib/core/Token.js';
  /** Any node of the tree. Only a field has a key and a value. */
  export class ObjectNode {
    readonly children?: readonly ObjectNode[];
    readonly key?: { readonly path?: readonly string[] };
    readonly value?: ObjectNode;
    readonly firstToken?: Token;
    readonly $: { readonly unresolvedPaths: readonly { readonly path: readonly string[]; readonly token: Token }[] };
    /** Adds the next token, and returns the node that takes the one after it. */
    append(token: Token): ObjectNode;
    /** Computes the value, with its substitutions. */
    resolve(): Promise<unknown>;
  }
}

declare module '@pushcorn/hocon-parser/lib/core/Context.js' {
  import type { ObjectNode } from '@pushcorn/hocon-parser/lib/nodes/ObjectNode.js';
  /** The settings of one parse. `scope` has values for the substitutions that the text lacks. */
  export class Context {
    constructor(options: { strict: boolean; env: boolean; scope: object });
    /** Makes an empty node that belongs to this context. */
    createNode(type: typeof ObjectNode): ObjectNode;
    /** The parser calls this to load an included file. */
    createContext(): unknown;
    /** The parser calls this to find a transform. */
    resolveComponent(): unknown;
  }
}
