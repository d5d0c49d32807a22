/** Only the overview is polled. Every other view asks again when the overview shows that its subject has changed. */
import { useQuery, useQueryClient, type UseQueryResult } from '@tanstack/react-query';
import { createContext, use } from 'react';
import type { GridRow, Overview } from '../api.js';
import { get, type Answer, type Name, type Question } from './client.js';

export const OVERVIEW_KEY = ['overview'];
const POLL_MS = { busy: 300, idle: 1000 };

/** Polls the overview. Only the root of the page calls this. */
export function usePolledOverview(): UseQueryResult<Overview | undefined> {
  const client = useQueryClient();
  return useQuery({
    queryKey: OVERVIEW_KEY,
    queryFn: async () => {
      const known = client.getQueryData<Overview>(OVERVIEW_KEY);
      return (await get('overview', { since: known?.revision })) ?? known;
    },
    refetchInterval: ({ state: { data } }) =>
      data && (isBusy(data) || data.rows.some(({ checked }) => !checked)) ? POLL_MS.busy : POLL_MS.idle,
  });
}

/** Whether an action or a run is under way. */
export function isBusy({ activity, runs }: Overview): boolean {
  return activity?.status === 'running' || runs.some(({ status }) => status === 'running');
}

export const OverviewContext = createContext<Overview | undefined>(undefined);

/** Returns the overview that the root of the page has loaded. */
export function useOverview(): Overview {
  return use(OverviewContext) as Overview;
}

/** Returns a job's row of the grid, if there is such a job. */
export function useRow(id: string): GridRow | undefined {
  return useOverview().rows.find((row) => row.id === id);
}

/** Names a job as briefly as this project allows. */
export function useNamer(): (id: string) => string {
  const pipelines = [...new Set(useOverview().rows.map(({ pipeline }) => pipeline))];
  return (id) => (pipelines.length === 1 && id.startsWith(`${pipelines[0]}.`) ? id.slice(id.indexOf('.') + 1) : id);
}

/** Asks again when `changeToken` changes, and shows the last answer meanwhile. A component asks about one subject for life. */
export function useAnswer<N extends Name<'GET'>>(
  name: N,
  question: Question<N>,
  changeToken: unknown,
): UseQueryResult<Answer<N>> {
  return useQuery({
    queryKey: [name, question, changeToken],
    queryFn: () => get(name, question),
    placeholderData: (last) => last,
    refetchOnWindowFocus: false,
  });
}
