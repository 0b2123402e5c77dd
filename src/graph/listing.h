// A graph as text, for people to read.
#pragma once

#include <string>
#include <vector>

#include "graph/graph.h"

namespace carlo {

// A line for each live node, up to `most` of them, and then the outputs. `inputs` has their names.
std::vector<std::string> listing(const Graph& graph, const std::vector<std::string>& inputs,
                                 std::size_t most);

}  // namespace carlo
