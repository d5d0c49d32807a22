/** A partition's rows, or those that it set aside, a page at a time. */
import { ChevronLeft, ChevronRight, Rows3 } from 'lucide-react';
import type { ReactNode } from 'react';
import type { RowsWanted } from '../../../commands/read-rows.js';
import { number } from '../format.js';
import { useSettings } from '../links.js';
import { DataTable } from '../parts/data-table.js';
import { Card } from '../parts/layout.js';
import { Empty, Loaded } from '../parts/notices.js';
import { useAnswer } from '../queries.js';
import type { PartitionProps } from './partition-props.js';

const PAGE = 50;
const TITLES = { rows: 'Data', rejected: 'Rows that could not be read', quarantine: 'Rows that broke a rule' };

/** Pages through the rows that `of` names. The page number is in the address. */
export function RowsTab({ row, date, view, of }: PartitionProps & Pick<RowsWanted, 'of'>): ReactNode {
  const [settings, change] = useSettings();
  const page = Math.max(1, Math.floor(Number(settings.page)) || 1);
  const offset = (page - 1) * PAGE;
  const query = useAnswer('rows', { table: row.id, date, of, offset, limit: PAGE }, [view.version, view.failedRun]);
  const movePage = (by: number) => (): void => change({ page: String(page + by) });
  return (
    <Loaded query={query}>
      {({ columns, rows, total }) => (
        <Card
          title={TITLES[of]}
          aside={
            total > 0 && (
              <>
                <span className="hint">
                  {number(Math.min(total, offset + 1))} to {number(Math.min(total, offset + PAGE))} of {number(total)}
                </span>
                <div className="segments">
                  <button aria-label="Previous page" disabled={page === 1} onClick={movePage(-1)}>
                    <ChevronLeft size={15} />
                  </button>
                  <button aria-label="Next page" disabled={offset + PAGE >= total} onClick={movePage(1)}>
                    <ChevronRight size={15} />
                  </button>
                </div>
              </>
            )
          }
        >
          {total > 0 ? (
            <DataTable columns={columns} rows={rows.map((values) => ({ values }))} />
          ) : (
            <Empty icon={Rows3} title="There are no rows">
              {view.version === null ? 'This date has no version.' : 'The current version is empty.'}
            </Empty>
          )}
        </Card>
      )}
    </Loaded>
  );
}
