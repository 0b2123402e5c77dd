#pragma once

#include "graph/graph.h"
#include "machine/program.h"

namespace carlo {

// Gives each value a place in memory.
Program lower(const Graph& graph);

}  // namespace carlo
