/** Pramen's connections to databases and to Kafka. */
import type { KafkaDefinition } from '../../definition/schema/connections.js';
import type { SourceDefinition } from '../../definition/schema/sources.js';
import { variableIn, type Conversion } from '../conversion.js';
import type { Settings } from '../settings.js';

type Database = Extract<SourceDefinition, { type: 'postgres' | 'mysql' | 'jdbc' }>;

const PLAIN_URL = /^jdbc:((postgresql|mysql|mariadb):\/\/[^/?;,@]+\/[^/?;]*)$/;

function typeOf(text: string): 'postgres' | 'mysql' | undefined {
  if (/postgresql/.test(text)) return 'postgres';
  return /mysql|mariadb/.test(text) ? 'mysql' : undefined;
}

/** PostgreSQL and MySQL need no driver, unless a URL or an option speaks to one. */
export function databaseOf(conversion: Conversion, name: string, source: Settings): Database {
  const jdbc = source.at('jdbc');
  const primary = jdbc.at('url', 'connection.primary.url', 'connection.string');
  const fallbacks = jdbc.at('fallback.url', 'connection.fallback.url').entries();
  const places = [primary, ...fallbacks.map(([, place]) => place)].filter(({ exists }) => exists);
  const written = places.map((place) => place.text() ?? '');
  const driver = jdbc.at('driver').text();
  const options = [...source.at('option').leaves(), ...jdbc.at('option').leaves()];
  for (const [key, place] of options)
    if (/^(fetch|batch)size$/i.test(key)) place.note('unneeded', 'Rows are streamed in batches of a fixed size.');
  const properties = jdbc
    .at('option')
    .leaves()
    .filter(([key]) => !/^(fetch|batch)size$/i.test(key));

  const isPlain = written.every((url) => PLAIN_URL.test(url) || variableIn(url)) && properties.length === 0;
  const native = isPlain ? (typeOf(`${written.join()} ${driver}`) ?? (driver ? undefined : 'postgres')) : undefined;
  const urls = places.map((place, i) => {
    const url = written[i] ?? '';
    if (variableIn(url) ?? conversion.holdsPassword(url.replace(PLAIN_URL, '')))
      return conversion.secret(place, `${name}_url`);
    return native ? url.replace(PLAIN_URL, '$1') : url;
  });
  if (urls.length === 0) {
    urls.push(conversion.secret(primary, `${name}_url`));
    primary.note('todo', "There is no URL. Give the source's urls, and its type if that is not postgres.");
  } else if (native)
    primary.note('review', 'The connection will use verified TLS. For a server without it, set tls: false.');
  if (native) jdbc.at('driver').unused(`A source of the type ${native} needs no driver.`);
  else jdbc.at('driver').note('todo', "Put the driver's jar in the folder drivers, beside the definition.");

  const [password, attempts, timeout] = [
    jdbc.at('password'),
    jdbc.at('retries', 'connection.retries').integer(),
    jdbc.at('connection.timeout').integer(),
  ];
  const shared = {
    urls,
    user: jdbc.at('user').text(),
    password: password.exists ? conversion.secret(password, `${name}_password`) : undefined,
    connectRetries: attempts && Math.min(Math.ceil(attempts / urls.length) - 1, 10),
    connectTimeout: timeout ? `${timeout}s` : undefined,
  };
  if (native) return { type: native, ...shared };
  const driverOptions = conversion.options(properties, name) as Database['driverOptions'];
  return { type: 'jdbc', ...shared, jars: ['drivers'], driver, driverOptions };
}

/** Kafka's settings have had several prefixes, so each is known by its ending. */
export function kafkaSetting(settings: Settings, ending: string): Settings {
  return settings.leaves().find(([key]) => `.${key}`.endsWith(`.${ending}`))?.[1] ?? settings.at(ending);
}

/** Converts the brokers, the login and the schema registry of a Kafka source or sink. */
export function kafkaOf(conversion: Conversion, name: string, settings: Settings): KafkaDefinition {
  const at = (ending: string): Settings => kafkaSetting(settings, ending);
  const brokers = [at('bootstrap.servers'), at('brokers')].flatMap((place) =>
    place.texts().flatMap((list) => list.split(/\s*,\s*/)),
  );
  const tls =
    at('security.protocol').oneOf({ ssl: true, sasl_ssl: true, plaintext: false, sasl_plaintext: false }) ?? false;
  const mechanism = at('sasl.mechanism').oneOf({
    plain: 'PLAIN',
    'scram-sha-256': 'SCRAM-SHA-256',
    'scram-sha-512': 'SCRAM-SHA-512',
  });
  const [login, registryLogin, url] = [
    at('sasl.jaas.config'),
    at('basic.auth.user.info'),
    at('schema.registry.url').text(),
  ];
  const user = /username\s*=\s*["']([^"']+)/.exec(String(login.value))?.[1];
  at('basic.auth.credentials.source').oneOf({ user_info: true });
  return {
    brokers,
    tls,
    sasl: mechanism && {
      mechanism,
      user: user ?? conversion.secret(at('sasl.user'), `${name}_user`),
      password: conversion.secret(user ? login : at('sasl.password'), `${name}_password`),
    },
    schemaRegistry:
      url === undefined
        ? undefined
        : {
            url: url.replace(/\/\/[^/]*@/, '//'),
            ...((registryLogin.exists || url.includes('@')) && {
              user: conversion.secret(at('schema.registry.user'), `${name}_registry_user`),
              password: conversion.secret(at('schema.registry.password'), `${name}_registry_password`),
            }),
          },
  };
}
