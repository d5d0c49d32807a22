import type { RemoteSource } from '../model/remote-source.js';
import type { Connect } from './remote.js';

/** Each driver is loaded only once it is needed. */
export const withRemote: Connect<RemoteSource> = async (source, context, work) => {
  switch (source.type) {
    case 'database':
      return (await import('./database/remote.js')).withTable(source, context, work);
    case 'kafka':
      return (await import('./kafka/remote.js')).withTopic(source, context, work);
    case 'module':
      return (await import('./module/remote.js')).withModule(source, context, work);
  }
};
