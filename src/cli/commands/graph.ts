import type { Graph, GraphNode } from '../../commands/graph.js';
import type { Cli } from '../cli.js';

const SHAPES: Record<GraphNode['kind'], readonly [string, string]> = {
  source: ['[/', '/]'],
  table: ['[', ']'],
  sink: ['([', '])'],
  external: ['[[', ']]'],
};

/** Mermaid reads markup even inside quotes. */
function quoted(text: string): string {
  return `"${text.replace(/["#&<>*`|\\$\p{Cc}]/gu, (character) => `#${character.charCodeAt(0)};`)}"`;
}

function mermaid({ nodes, edges }: Graph): string[] {
  // A table may be called "end" or "graph", which Mermaid would take for its own words.
  const ids = new Map(nodes.map(({ id }, i) => [id, `n${i + 1}`]));
  return [
    'flowchart LR',
    ...nodes.map(({ id, kind, label }) => `  ${ids.get(id)}${SHAPES[kind].join(quoted(label))}`),
    ...edges.map(({ from, to, label }) => `  ${ids.get(from)} -->${label && `|${quoted(label)}|`} ${ids.get(to)}`),
  ];
}

/** Adds `graph`, which prints the lineage as a Mermaid flowchart. */
export function addGraphCommand(cli: Cli): void {
  cli.command('graph', 'print what reads what, as a Mermaid flowchart', 'graph > lineage.mmd').action(() =>
    cli.withProject(async ({ pipelines }) => {
      const { graphOf } = await import('../../commands/graph.js');
      const graph = graphOf(pipelines);
      await cli.print(graph, () => mermaid(graph));
    }),
  );
}
