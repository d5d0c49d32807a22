import { settings, text } from './parts.js';

export const secret = settings({
  secret: text.describe('The name of an environment variable or, deployed, of a secret in Secrets Manager.'),
  field: text.optional().describe('One field of a secret that holds JSON.'),
});
