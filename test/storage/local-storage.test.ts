import { LocalStorage } from '../../src/storage/local-storage.js';
import { storageContract } from '../support/contracts.js';
import { sandbox } from '../support/sandbox.js';

storageContract(() => {
  const box = sandbox();
  return { storage: new LocalStorage(box.dir), missing: new LocalStorage(box.path('missing')) };
});
