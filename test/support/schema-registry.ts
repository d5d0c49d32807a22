import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import avro from 'avsc';
import { listen, PASSWORD } from './servers.js';

/** The calls of Confluent's REST interface that Headrace makes, with basic authentication and backward compatibility. */
export async function startRegistry() {
  const [schemas, subjects] = [[], new Map()];
  const given = new Map();
  /** Takes a schema as another client would have registered it, as version 1 of its subject. Returns its id. */
  const add = (subject, schema, referred = []) => {
    const references = referred.map((name) => ({ name, subject: name, version: 1 }));
    const entry = { id: 1000 + given.size, schema: JSON.stringify(schema), references };
    given.set(subject, entry).set(entry.id, entry);
    return entry.id;
  };
  const answer = async (request) => {
    if (request.headers.authorization !== `Basic ${btoa(`etl:${PASSWORD}`)}`)
      return [401, { error_code: 401, message: 'Unauthorized' }];
    const [, kind, name, id] = request.url.split('/').map(decodeURIComponent);
    if (kind === 'schemas' && given.has(Number(id))) return [200, given.get(Number(id))];
    if (kind === 'subjects' && request.method === 'GET') return [200, given.get(name)];
    if (kind === 'schemas')
      return schemas[id - 1]
        ? [200, { schema: schemas[id - 1] }]
        : [404, { error_code: 40403, message: 'Schema not found' }];
    const { schema } = await json(request);
    const type = avro.Type.forSchema(JSON.parse(schema));
    try {
      if (subjects.has(name)) type.createResolver(subjects.get(name));
    } catch {
      return [409, { error_code: 409, message: 'Incompatible with an earlier schema' }];
    }
    subjects.set(name, type);
    return [200, { id: schemas.indexOf(schema) + 1 || schemas.push(schema) }];
  };
  const server = createServer(async (request, response) => {
    const [status, body] = await answer(request);
    response.writeHead(status, { connection: 'close' }).end(JSON.stringify(body));
  });
  return { url: `http://127.0.0.1:${await listen(server)}`, subjects, add, stop: () => void server.close() };
}
