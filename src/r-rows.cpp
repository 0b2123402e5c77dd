// Sums over rows, to and from the descriptions that a saved program holds.
#include "r-bridge.h"

#include "machine/lowering.h"
#include "machine/row-sum.h"
#include "passes/passes.h"
#include "translate/translator.h"

namespace carlo {
namespace {

// Keeps the outputs that machine/row-sum.h asks for.
Graph block_slopes(const Graph& block, std::size_t rows, std::size_t shared,
                   const std::vector<double>& takes) {
  Graph graph = differentiate(block);
  const Refs all = graph.outputs;
  graph.outputs.resize(1 + shared);
  for (std::size_t k = 0; k < takes.size(); ++k) {
    if (takes[k] == 0) continue;
    const RefSpan column(&all[1 + padded(shared) + k * padded(rows)], rows);
    const Node* source = graph.producer_node(column[0]);
    if (!source || !(RefSpan(source->results()) == column) || source->is(Op::kSum))
      source = &graph.add({Op::kCopy, static_cast<std::int32_t>(rows)}, {column});
    for (const Ref ref : source->results()) graph.outputs.push_back(ref);
  }
  graph.outputs.push_back(0);
  return graph;
}

Program block_program(const Graph& block, std::size_t rows, SEXP description, bool with_gradient) {
  const Graph graph = gather_sums(block);
  if (!with_gradient) return lower(fuse_sums(graph));
  const auto shared = static_cast<std::size_t>(doubles(description, "sizes")[2]);
  Program program =
      lower(fuse_sums(block_slopes(graph, rows, shared, doubles(description, "takes"))));
  std::size_t kept = 1 + shared;
  for (std::size_t k = kept; k < program.outputs.size(); k += rows)
    program.outputs[kept++] = program.outputs[k];
  program.outputs.resize(kept);
  return program;
}

void require_of_rows(bool holds) {
  if (!holds) throw std::invalid_argument("the saved program is damaged");
}

RowSource source_from_r(SEXP rows, double takes, const RowProblem& problem) {
  require_of_rows(takes >= 0 && takes <= kMaxElements);
  const auto size = static_cast<std::size_t>(takes), length = std::size_t(Rf_xlength(rows));
  if (TYPEOF(rows) == REALSXP) {
    require_of_rows(length == problem.rows * std::max<std::size_t>(size, 1));
    return {size, REAL_RO(rows), {}};
  }
  require_of_rows(TYPEOF(rows) == INTSXP && length == problem.rows);
  std::vector<std::uint32_t> positions(INTEGER_RO(rows), INTEGER_RO(rows) + length);
  require_of_rows(*std::max_element(positions.begin(), positions.end()) < size);
  return {size, nullptr, Indexing(std::move(positions), problem.block)};
}

}  // namespace

Value row_sum_to_r(const RoutineCall& call, bool with_gradient) {
  const Value saved = Rf_shallow_duplicate(call.description);
  const std::vector<double> sizes = doubles(saved, "sizes");
  const auto rows = static_cast<std::size_t>(sizes[0]), block = static_cast<std::size_t>(sizes[1]);
  SET_VECTOR_ELT(saved, kWholeProgram,
                 program_to_r(block_program(call.parts[0], block, saved, with_gradient)));
  SET_VECTOR_ELT(
      saved, kLastProgram,
      program_to_r(block_program(call.parts[1], (rows - 1) % block + 1, saved, with_gradient)));
  return saved;
}

std::unique_ptr<Routine> row_sum_from_r(SEXP description) {
  const std::vector<double> sizes = doubles(description, "sizes"),
                            takes = doubles(description, "takes");
  const auto is_size = [](double size) { return size >= 0 && size <= INT32_MAX; };
  SEXP sources = field(description, "sources");
  require_of_rows(sizes.size() == 3 && std::all_of(sizes.begin(), sizes.end(), is_size) &&
                  sizes[0] >= 1 && sizes[1] >= 1 && TYPEOF(sources) == VECSXP &&
                  std::size_t(XLENGTH(sources)) == takes.size());
  const auto problem =
      std::make_shared<RowProblem>(RowProblem{std::size_t(sizes[0]),
                                              std::size_t(sizes[1]),
                                              std::size_t(sizes[2]),
                                              {},
                                              program_from_r(field(description, "whole")),
                                              program_from_r(field(description, "last"))});
  for (std::size_t k = 0; k < takes.size(); ++k)
    problem->sources.push_back(source_from_r(VECTOR_ELT(sources, k), takes[k], *problem));
  return make_row_sum(problem);
}

}  // namespace carlo
