/** Where the nodes and edges of the lineage go. */
import dagre from '@dagrejs/dagre';
import type { Graph, GraphEdge, GraphNode } from '../../../commands/graph.js';

interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  /** The nodes, placed by their top left corners. */
  readonly nodes: readonly (GraphNode & Point & { width: number; height: number })[];
  readonly edges: readonly (GraphEdge & Point & { path: string })[];
}

const NODE_HEIGHT = 56;

/** Draws a curve that leaves each point along the direction of flow, and so arrives at the next. */
function curveThrough(points: readonly Point[], down: boolean): string {
  return points
    .map(({ x, y }, i) => {
      const from = points[i - 1];
      if (!from) return `M${x},${y}`;
      const [midX, midY] = [(from.x + x) / 2, (from.y + y) / 2];
      return down ? `C${from.x},${midY} ${x},${midY} ${x},${y}` : `C${midX},${from.y} ${midX},${y} ${x},${y}`;
    })
    .join('');
}

/** Lays out the graph. It flows from left to right, or on a narrow screen `down`. A table that reads itself gets no edge for that. */
export function layOut({ nodes, edges: all }: Graph, down: boolean): Layout {
  const edges = all.filter(({ from, to }) => from !== to);
  const graph = new dagre.graphlib.Graph();
  graph.setGraph({ rankdir: down ? 'TB' : 'LR', nodesep: 22, ranksep: 40, marginx: 8, marginy: 8 });
  for (const { id, label } of nodes)
    graph.setNode(id, { width: Math.min(290, Math.max(132, 60 + label.length * 7.9)), height: NODE_HEIGHT });
  for (const { from, to, label } of edges)
    graph.setEdge(from, to, label ? { width: Math.min(label.length * 5.6, 130), height: 20, labelpos: 'c' } : {});
  dagre.layout(graph);

  const box = (id: string): Point & { width: number; height: number } =>
    graph.node(id) as Point & { width: number; height: number };
  const side = (id: string, sign: 1 | -1): Point => {
    const { x, y, width, height } = box(id);
    return down ? { x, y: y + (sign * height) / 2 } : { x: x + (sign * width) / 2, y };
  };
  const { width = 0, height = 0 } = graph.graph() as { width?: number; height?: number };
  return {
    width,
    height,
    nodes: nodes.map((node) => {
      const { x, y, ...size } = box(node.id);
      return { ...node, x: x - size.width / 2, y: y - size.height / 2, width: size.width, height: size.height };
    }),
    edges: edges.map((edge) => {
      const { points, x = 0, y = 0 } = graph.edge(edge.from, edge.to) as Partial<Point> & { points: Point[] };
      const between = points.length > 3 || edge.label ? points.slice(1, -1) : [];
      return { ...edge, x, y, path: curveThrough([side(edge.from, 1), ...between, side(edge.to, -1)], down) };
    }),
  };
}

/** A node with all that it is made from, and all that is made from it. */
export function relatives({ edges }: Graph, id: string): Set<string> {
  const reach = (near: 'from' | 'to', far: 'from' | 'to'): Set<string> => {
    const found = new Set([id]);
    for (const node of found) for (const edge of edges) if (edge[near] === node) found.add(edge[far]);
    return found;
  };
  return new Set([...reach('from', 'to'), ...reach('to', 'from')]);
}
