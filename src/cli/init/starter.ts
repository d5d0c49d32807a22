/** The sample project: a definition, its tests, and orders up to today. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { addDays, type Day } from '../../calendar/day.js';
import { ownFile } from '../../platform/own-package.js';

const DAYS = 14;
const PRODUCTS = [
  ['tea', '4.50'],
  ['coffee', '6.90'],
  ['mug', '12.00'],
  ['kettle', '39.00'],
] as const;

/** Made-up orders that vary from day to day. One day has a bad row, so that there is a rejected one to look at. */
function ordersOf(day: number): string {
  const lines = Array.from({ length: 18 + ((day * 7) % 13) }, (_, i) => {
    const [product, price] = PRODUCTS[(i * i + i * day + (i >> 1)) % PRODUCTS.length] ?? PRODUCTS[0];
    const quantity = day === DAYS - 3 && i === 4 ? 'two' : 1 + ((i + day) % 3);
    return `${(day + 1) * 100 + i},${product},${quantity},${price}\n`;
  });
  return `id,product,quantity,price\n${lines.join('')}`;
}

/** Returns the files of the sample project by their relative paths. */
export function starterFiles(today: Day): Record<string, string> {
  const folder = ownFile('templates/starter');
  const files = Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
  for (let day = 0; day < DAYS; day++)
    files[`landing/orders_${addDays(today, day + 1 - DAYS).replaceAll('-', '')}.csv`] = ordersOf(day);
  return files;
}
