import type { SinkTarget } from '../../model/pipeline.js';
import type { TypeScriptStep } from '../../model/step.js';
import { revealNested } from '../../secrets/reveal.js';
import { callModule } from '../../transforms/typescript/step.js';
import type { Send } from '../sink.js';

export interface ModuleTarget extends SinkTarget {
  readonly type: 'module';
  readonly module: TypeScriptStep;
  readonly createEmpty: boolean;
}

export const sendToModule: Send<ModuleTarget> = async ({ module }, delivery) => {
  const { relation, deliveryId, tableName, secrets } = delivery;
  const options = (await revealNested(module.options, secrets)) as Record<string, unknown>;
  const context = { ...delivery, previous: relation.sql, columns: relation.columns };
  const { result } = await callModule(module, context, { options, delivery: { deliveryId, tableName } });
  return (result.kind === 'sent' ? result.to : undefined) ?? module.file;
};
