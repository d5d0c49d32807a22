/** The values that `${vars.name}` stands for. */

export type VarValue = string | number | boolean;

export type Vars = Readonly<Record<string, VarValue>>;
