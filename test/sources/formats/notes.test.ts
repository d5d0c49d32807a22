import { expect, test } from 'vitest';
import { load } from '../../support/files.js';

test.each([
  ['a title', 'Budget,,\nline,2024,2025\nrent,1,2', '1 line above its header'],
  ['a row of totals', 'item,n\nnails,1\nTotal,1', 'read.footerLines'],
  ['numbers but for their marks', 'k,v\n1,10.50\n2,(4.25)', 'in v, which is kept as text'],
  ['commas beside decimal points', 'price,v\n9.99,"38,40"', 'in v, which is kept as text'],
])('the run has a note on %s', async (_, content, note) => {
  expect((await load(content).run()).notes).toEqual([expect.stringContaining(note)]);
});

test('the run has none on what the definition asks for', async () => {
  const box = load('Stock\nitem,n\nnails,1\nTotal,1', 'read: { skipLines: 1, footerLines: 1 }');
  expect((await box.run()).notes).toEqual([]);
});
