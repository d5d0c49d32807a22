import { Admin, Consumer, Producer } from '@platformatic/kafka';
import avro from 'avsc';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { failureOf, LOGIN, reading } from '../support/readers.js';
import { orders, range, sandbox, until } from '../support/sandbox.js';
import { startRegistry } from '../support/schema-registry.js';
import { freePorts, INSTALLED, produceWithJava, SERVER_NAME, startKafka } from '../support/servers.js';
import { AWKWARD_JSON, AWKWARD_ROW, day, sending, sendingAwkward } from '../support/sinks.js';

describe.runIf(INSTALLED)('Kafka', () => {
  let kafka, registry, plain, withAvro, client;
  beforeAll(async () => {
    [kafka, registry] = await Promise.all([startKafka({ iam: true }), startRegistry()]);
    plain = { type: 'kafka', brokers: [kafka.broker] };
    withAvro = { ...plain, schemaRegistry: { url: registry.url, ...LOGIN } };
    client = { clientId: 'test', bootstrapBrokers: [kafka.broker], retries: 30, retryDelay: 200, timeout: 60_000 };
  });
  afterAll(() => Promise.all([kafka?.stop(), registry?.stop()]));

  function open(Client, options) {
    const opened = new Client({ ...client, ...options });
    onTestFinished(() => opened.close());
    return opened;
  }

  /** The offset after the last message of the first partition, committed or not. */
  const watcher = (topic) => {
    const consumer = open(Consumer, { groupId: 'test' });
    return async (isolationLevel = 0) =>
      (await consumer.listOffsets({ topics: [topic], isolationLevel })).get(topic)[0];
  };

  async function create(topic, partitions = 1) {
    await open(Admin).createTopics({ topics: [topic], partitions, replicas: 1 });
    const end = watcher(topic);
    await until(() =>
      end().then(
        () => true,
        () => false,
      ),
    );
    return topic;
  }

  const read = (source, topic, keys) =>
    reading(source, { topic, ...keys }, async (reader, rows) =>
      rows(await reader.load((await reader.ranges()).ranges)),
    );

  /** A commit is acknowledged before its markers are written, so readers see it a moment later. */
  const eventually = (get) => expect.poll(get, { timeout: 60_000, interval: 100 });
  const idsIn = async (topic) => (await read(plain, topic)).map(({ value }) => JSON.parse(value).id);

  test('awkward values cross a topic unchanged, as Avro and as JSON', async () => {
    await sendingAwkward({ ...withAvro, topic: await create('avro') }).build();
    await eventually(() => read(withAvro, 'avro')).toEqual([
      { ...AWKWARD_ROW, _partition: 0, _offset: 0n, _timestamp: expect.any(String), _key: null },
    ]);
    await sendingAwkward({ ...plain, topic: await create('json'), producer: { compression: 'gzip' } }).build();
    await eventually(() => read(plain, 'json')).toMatchObject([{ value: AWKWARD_JSON }]);
    expect((await failureOf(read(withAvro, 'json'))).message).toContain(
      'offset 0 of partition 0 of json does not start',
    );
  });

  test('a correction is sent again, to the partition of its key', async () => {
    const topic = await create('keyed', 3);
    const box = await sending(
      { ...plain, topic, keys: ['id'], producer: { compression: 'snappy' } },
      orders(3, 1, 2),
    ).build();
    await (await box.write(day(1, '1,9')).build()).write(day(2)).build();
    const seen = async () =>
      (await read(plain, topic)).map(
        ({ _key, _partition, value }) => `${Buffer.from(_key)} ${_partition} ${JSON.parse(value).total}`,
      );
    // Where Java's producer puts these keys.
    await eventually(seen).toEqual(['1 0 1.00', '1 0 9.00', '2 2 2.00']);
  });

  test('each message tells its delivery and its date', async () => {
    const topic = await create('headed');
    const { version } = (await sending({ ...plain, topic, producer: { compression: 'lz4' } }).run()).tasks.find(
      ({ job }) => job === 'out',
    );
    const consumer = open(Consumer, { groupId: 'test' });
    const request = {
      partition: 0,
      fetchOffset: 0n,
      partitionMaxBytes: 9999,
      currentLeaderEpoch: -1,
      lastFetchedEpoch: -1,
    };
    const topicId = (await consumer.metadata({ topics: [topic] })).topics.get(topic).id;
    const { responses } = await consumer.fetch({
      node: 1,
      isolationLevel: 0,
      topics: [{ topicId, partitions: [request] }],
    });
    const headers = responses[0].partitions[0].records[0].records[0].headers.map((pair) => pair.map(String));
    expect(Object.fromEntries(headers)).toEqual({
      'headrace-delivery-id': version,
      'headrace-attempt-id': expect.any(String),
      'headrace-info-date': '2025-03-01',
    });
  });

  test('subjects are named by each strategy, a new column is taken, and a changed type is refused', async () => {
    const sink = {
      ...withAvro,
      topic: await create('named'),
      recordName: 'com.shop.Order',
      keys: ['id'],
      keyFormat: 'avro',
    };
    for (const subjectNaming of ['topic', 'record', 'topicRecord']) await sending({ ...sink, subjectNaming }).build();
    expect([...registry.subjects.keys()].filter((name) => /named|Order/.test(name))).toEqual([
      ...[
        'named-key',
        'named-value',
        'com.shop.OrderKey',
        'com.shop.Order',
        'named-com.shop.OrderKey',
        'named-com.shop.Order',
      ],
    ]);
    await sending({ ...sink, transformations: { note: "'new'" } }).build();
    await eventually(async () => (await read(withAvro, 'named')).map(({ note }) => note)).toEqual([
      null,
      null,
      null,
      'new',
    ]);
    expect((await sending({ ...sink, transformations: { total: 'true' } }).failure()).code).toBe('SCHEMA_CONFLICT');
  });

  test('a send that fails after many megabytes shows nothing', async () => {
    const topic = await create('aborted');
    const rows = range(1, 100).map((id) => `${id},1`);
    const box = sending(
      { ...plain, topic, transformations: { pad: "repeat('x', if(total > 1, 2000000, 100000))" } },
      day(1, ...rows, '0,2'),
    );
    expect((await box.failure()).code).toBe('DELIVERY_FAILED');
    expect(await watcher(topic)()).toBeGreaterThan(90n);
    await box.write(day(1, '7,1')).build();
    await eventually(() => idsIn(topic)).toEqual([7]);
  });

  test('a run that is killed while the rate limit holds it shows nothing, and the next sends all', async () => {
    const [topic, ids] = [await create('killed'), range(100, 999)];
    const box = sending({ ...plain, topic, rowsPerSecond: 1 }, day(1, ...ids.map((id) => `${id},1`)));
    const [{ child, done }, end] = [box.start('run', '--date', '2025-03-01'), watcher(topic)];
    await until(async () => (await end()) > 0n);
    child.kill('SIGKILL');
    await done;
    expect([(await end()) < 900n, await idsIn(topic)]).toEqual([true, []]);
    await box.edit('pipeline.yaml', 'rowsPerSecond: 1', 'rowsPerSecond: 100000').build();
    await eventually(() => idsIn(topic)).toEqual(ids);
  });

  test('TLS is verified, and SASL signs in', async () => {
    const sink = {
      type: 'kafka',
      brokers: [kafka.secure],
      tls: { ca: kafka.ca },
      sasl: { mechanism: 'PLAIN', ...LOGIN },
    };
    const topic = await create('secure');
    await sending({ ...sink, topic }).build();
    await eventually(() => read(sink, topic)).toHaveLength(1);
    expect((await failureOf(read({ ...sink, tls: true }, topic))).message).toContain('certificate');
    expect(await failureOf(read({ ...sink, sasl: { ...sink.sasl, user: 'other' } }, topic))).toMatchObject({
      code: 'CONNECTION_FAILED',
      hint: 'Check sasl and tls.',
    });
  });

  test('serverName is the name that is verified', async () => {
    const topic = await create('tunnel');
    const named = (serverName) => ({
      type: 'kafka',
      brokers: [kafka.secure],
      tls: { ca: kafka.ca, serverName },
      sasl: { mechanism: 'PLAIN', ...LOGIN },
    });
    expect(await read(named(SERVER_NAME), topic)).toEqual([]);
    expect((await failureOf(read(named('other.test'), topic))).message).toContain('certificate');
  });

  test("MSK's IAM authentication signs in with the caller's AWS credentials", async () => {
    vi.stubEnv('AWS_ACCESS_KEY_ID', 'test').stubEnv('AWS_SECRET_ACCESS_KEY', 'test');
    vi.stubEnv('AWS_PROFILE', undefined).stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
    onTestFinished(() => void vi.unstubAllEnvs());
    const inRegion = (region) => ({
      type: 'kafka',
      brokers: [kafka.secure],
      tls: { ca: kafka.ca },
      sasl: { mechanism: 'AWS_MSK_IAM', region },
    });
    const topic = await create('iam');
    await sending({ ...inRegion('eu-north-1'), topic }).build();
    await eventually(() => read(inRegion('eu-north-1'), topic)).toHaveLength(1);
    expect((await failureOf(read(inRegion('us-east-1'), topic))).code).toBe('CONNECTION_FAILED');
  });

  test("batches of Java's producer are read in every codec", async () => {
    const [topic, codecs] = [await create('java'), ['none', 'gzip', 'snappy', 'lz4', 'zstd']];
    // This is enough for each codec to write several blocks.
    const lines = range(1, 1500).map((n) => `${n} ${'blåbær '.repeat(n % 50)}.`);
    await produceWithJava(kafka.broker, topic, codecs, lines.join('\n'));
    const seen = (await read(plain, topic)).map(({ _key, value }) => `${Buffer.from(_key)} ${value}`);
    expect(seen.sort()).toEqual(codecs.flatMap((codec) => lines.map((line) => `${codec} ${line}`)).sort());
  });

  const record = (name, fields) => ({
    type: 'record',
    name,
    fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
  });
  const framed = (id, type, value) => Buffer.concat([Buffer.of(0, 0, 0, id >> 8, id), type.toBuffer(value)]);
  const send = (topic, ...values) => open(Producer).send({ messages: values.map((value) => ({ topic, value })) });
  const loading = (topic, keys) =>
    sandbox({
      'pipeline.yaml': JSON.stringify({
        name: 'p',
        sources: { bus: withAvro },
        tables: { t: { source: 'bus', topic, dated: false, ...keys } },
      }),
    });

  test('records of one short name are kept apart, also as branches of a union', async () => {
    const schema = record('Order', {
      billing: record('billing.Address', { iban: 'string' }),
      shipping: record('shipping.Address', { street: 'string' }),
      again: 'billing.Address',
      either: ['null', 'int', 'string', 'billing.Address', 'shipping.Address'],
    });
    const [id, type] = [registry.add('namesakes', schema), avro.Type.forSchema(schema, { wrapUnions: true })];
    const shared = { billing: { iban: 'a' }, shipping: { street: 'b' }, again: { iban: 'c' } };
    const values = [{ 'shipping.Address': { street: 'd' } }, { int: 7 }, null];
    const topic = await create('namesakes');
    await send(topic, ...values.map((either) => framed(id, type, { ...shared, either })));
    const none = { int: null, string: null, billing_Address: null, shipping_Address: null };
    expect(await (await loading(topic).build()).query('from t order by _offset')).toMatchObject([
      { ...shared, either: { ...none, shipping_Address: { street: 'd' } } },
      { ...shared, either: { ...none, int: 7 } },
      { ...shared, either: null },
    ]);
  });

  test('references are followed, and each type of event in a topic is a column', async () => {
    const money = record('shop.Money', { cents: 'long' });
    const [paid, refunded] = ['shop.Paid', 'shop.Refunded'].map((name) => record(name, { amount: 'Money' }));
    registry.add(money.name, money);
    for (const event of [paid, refunded]) registry.add(event.name, event, [money.name]);
    const events = [paid.name, refunded.name];
    const id = registry.add('events', events, events);
    const options = { registry: {}, wrapUnions: true };
    const type = [money, paid, refunded, events].map((schema) => avro.Type.forSchema(schema, options)).at(-1);
    const topic = await create('referring');
    await send(topic, ...events.map((name, cents) => framed(id, type, { [name]: { amount: { cents } } })));
    expect(await (await loading(topic).build()).query('select Paid, Refunded from t order by _offset')).toEqual([
      { Paid: { amount: { cents: 0n } }, Refunded: null },
      { Paid: null, Refunded: { amount: { cents: 1n } } },
    ]);
  });

  test('a message that cannot be decoded stops the load, until maxRejected sets it aside', async () => {
    const schema = record('Plain', { n: 'int' });
    const [id, type] = [registry.add('plain', schema), avro.Type.forSchema(schema)];
    const topic = await create('poisoned');
    await send(
      topic,
      framed(id, type, { n: 1 }),
      Buffer.from('{}'),
      framed(999, type, { n: 2 }),
      framed(id, type, { n: 3 }),
    );
    const box = loading(topic, { maxRejected: 0 });
    expect(await box.failure()).toMatchObject({ code: 'BAD_VALUE', hint: expect.stringContaining('maxRejected') });
    await box.edit('pipeline.yaml', '"maxRejected":0', '"maxRejected":2').build();
    expect(await box.values('select _reason from t__rejected order by 1')).toEqual([
      expect.stringMatching(/offset 1 .* does not start with the id of a schema/),
      expect.stringMatching(/offset 2 .* names schema 999/),
    ]);
    await send(topic, Buffer.from('alone'));
    await box.build();
    await send(topic, framed(id, type, { n: 4 }));
    expect(await (await box.build()).values('select n from t order by n')).toEqual([1, 3, 4]);
    expect(await box.outcomes()).toEqual([]);
  });

  test('a missing topic and a dead broker say so', async () => {
    expect((await sending({ ...plain, topic: 'absent' }).failure()).hint).toContain('topic exists');
    const dead = { type: 'kafka', brokers: [`127.0.0.1:${await freePorts(1)}`] };
    expect(await failureOf(read(dead, 'absent'))).toMatchObject({ code: 'CONNECTION_FAILED', retryable: true });
  });

  test('a range gives just its messages, tombstones too, and one that the topic does not hold is refused', async () => {
    const topic = await create('ranges');
    await open(Producer).send({
      messages: ['a', 'b', undefined, 'd'].map((value) => ({
        topic,
        key: Buffer.of(1),
        value: value && Buffer.from(value),
      })),
    });
    await reading(plain, { topic }, async (reader, rows) => {
      expect((await reader.ranges()).ranges).toEqual([{ partition: 0, from: '0', to: '4' }]);
      expect(await rows(await reader.load([{ partition: 0, from: '1', to: '3' }]))).toMatchObject([
        { value: 'b', _offset: 1n },
        { value: null, _offset: 2n },
      ]);
      expect(await rows(await reader.load([{ partition: 0, from: '4', to: '4' }]))).toEqual([]);
      expect((await failureOf(reader.load([{ partition: 0, from: '4', to: '9' }]))).code).toBe('SOURCE_MISSING');
    });
  });
});
