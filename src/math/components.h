#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace carlo {

using Adjacency = std::vector<std::vector<std::uint32_t>>;

// The strongly connected components of a directed graph, each after all that it points to.
// Tarjan's algorithm, on its own stack so that a long path cannot overflow the machine's.
inline Adjacency strong_components(const Adjacency& edges) {
  constexpr std::uint32_t kUnseen = UINT32_MAX, kDone = UINT32_MAX - 1;
  struct Visit {
    std::uint32_t vertex, rank;
    std::size_t next_edge;
  };
  std::vector<std::uint32_t> low(edges.size(), kUnseen), open;
  std::vector<Visit> path;
  Adjacency components;
  const auto enter = [&](std::uint32_t vertex) {
    low[vertex] = static_cast<std::uint32_t>(open.size());
    path.push_back({vertex, low[vertex], 0});
    open.push_back(vertex);
  };
  for (std::uint32_t root = 0; root < edges.size(); ++root) {
    if (low[root] == kUnseen) enter(root);
    while (!path.empty()) {
      Visit& visit = path.back();
      if (visit.next_edge < edges[visit.vertex].size()) {
        const std::uint32_t next = edges[visit.vertex][visit.next_edge];
        if (low[next] == kUnseen) {
          enter(next);
        } else {
          low[visit.vertex] = std::min(low[visit.vertex], low[next]);
          ++visit.next_edge;
        }
        continue;
      }
      if (low[visit.vertex] == visit.rank) {
        components.emplace_back(open.begin() + visit.rank, open.end());
        for (const std::uint32_t member : components.back()) low[member] = kDone;
        open.resize(visit.rank);
      }
      path.pop_back();
    }
  }
  return components;
}

}  // namespace carlo
