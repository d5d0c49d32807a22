/** `graph`: the lineage as a Mermaid flowchart. */
import { graphOf, type Graph, type GraphNode } from '../commands/graph.js';
import type { OpenProject } from '../project/project.js';
import type { Shown } from './commands.js';
import { print } from './output.js';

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

export function showGraph({ pipelines }: OpenProject, { json }: Shown): Promise<void> {
  const graph = graphOf(pipelines);
  return print(json, graph, () => mermaid(graph));
}
