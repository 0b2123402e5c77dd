// The passes between a translated function and a program. Each drops the nodes that are dead.
#pragma once

#include "graph/graph.h"

namespace carlo {

// Turns a running total into one sum, and the sum of a product into a dot product.
Graph gather_sums(const Graph& graph);
// Joins the nodes that one site made in the turns of a loop into one vector node.
Graph batch_loops(const Graph& graph);
// Sums over the data, once, what is linear or quadratic in the rest of a long sum.
Graph hoist_sums(Graph graph, bool with_gradient);
// Gives each element of a very short node a node of its own, where there are many such.
Graph split_short_nodes(Graph graph);
// Sums a map's results without storing them, where a kernel can.
Graph fuse_sums(const Graph& graph);
// Adds the derivative of the one output in each input, as further outputs. Given a `trail`, it
// lists there the nodes that pass a derivative back, in turn, and their totals are the outputs.
Graph differentiate(const Graph& graph, std::vector<std::size_t>* trail = nullptr);

inline Graph optimize(Graph graph, bool with_gradient) {
  graph = gather_sums(graph);
  graph = batch_loops(graph);
  graph = hoist_sums(std::move(graph), with_gradient);
  graph = split_short_nodes(std::move(graph));
  if (with_gradient) graph = differentiate(graph);
  return fuse_sums(graph);
}

}  // namespace carlo
