import type { Destination } from '../model/sink-target.js';
import type { Send } from './sink.js';

/** Each is loaded when it is first used, so that a run with nothing to send pays for none. */
const SINKS: { [Type in Destination['type']]: () => Promise<Send<Extract<Destination, { type: Type }>>> } = {
  csv: async () => (await import('./csv/send.js')).sendCsv,
  files: async () => (await import('./files/send.js')).sendFiles,
  copy: async () => (await import('./copy/send.js')).sendCopy,
  database: async () => (await import('./database/send.js')).sendToDatabase,
  kafka: async () => (await import('./kafka/send.js')).sendToKafka,
  command: async () => (await import('./command/send.js')).sendToCommand,
  enceladus: async () => (await import('./enceladus/send.js')).sendToEnceladus,
  module: async () => (await import('./module/send.js')).sendToModule,
};

export const send: Send<Destination> = async (target, delivery) =>
  ((await SINKS[target.type]()) as Send<Destination>)(target, delivery);
