#include "translate/probes.h"

#include <utility>

#include "parallel/workers.h"

namespace carlo {
namespace {

constexpr std::size_t kMostProbedNumbers = 40'000'000, kMostProbedTurns = 20'000;

std::size_t start_of_loop(const Graph& graph, std::size_t end) {
  for (int depth = 0;; --end) {
    depth += graph.nodes[end].is(Op::kLoopEnd) - graph.nodes[end].is(Op::kLoopStart);
    if (depth == 0) return end;
  }
}

}  // namespace

Probes::Probes(const std::vector<double>& points, std::size_t count, Link link)
    : probes_(count), link_(std::move(link)), stream_(Seed(0, 0)) {
  for (std::size_t at = 0; at < points.size(); ++at)
    probes_[at % count].slots.push_back(points[at]);
}

void Probes::catch_up(Builder& builder) {
  const Graph& graph = builder.graph;
  done_ = std::min(done_, std::exchange(builder.unchanged, SIZE_MAX));
  while (count() > 2 && count() * graph.slots() > kMostProbedNumbers) probes_.pop_back();
  for (Probe& probe : probes_) {
    probe.slots.resize(graph.slots());
    if (probe.lost_at >= done_) advance(graph, probe, done_);
  }
  done_ = graph.nodes.size();
}

void Probes::advance(const Graph& graph, Probe& probe, std::size_t first) {
  probe.lost_at = SIZE_MAX;
  std::size_t turns = 0;
  for (std::size_t i = first; i < graph.nodes.size(); ++i) {
    const Node& node = graph.nodes[i];
    const bool done = run(graph, node, probe);
    const bool again = node.is(Op::kLoopEnd) && buffers_[1][0] != 0;
    if (!done || (again && ++turns > kMostProbedTurns)) {
      probe.lost_at = i;
      return;
    }
    if (!again) continue;
    check_stop();
    i = start_of_loop(graph, i);
    std::copy_n(&probe.slots[node.first], node.size, &probe.slots[graph.nodes[i].first]);
  }
}

bool Probes::run(const Graph& graph, const Node& node, Probe& probe) {
  if (is_record(node.form.op)) return true;
  const Extents sizes = extents(node.form);
  const double* args[kMaxArguments] = {};
  unsigned broadcast = 0;
  for (std::size_t j = 0; j < node.arity; ++j) {
    const RefSpan operand = graph.operand(node, j);
    Buffer& buffer = buffers_[j];
    buffer.resize(std::max<std::size_t>(operand.size(), 1));
    for (std::size_t i = 0; i < operand.size(); ++i)
      buffer[i] = is_slot(operand[i]) ? probe.slots[slot_of(operand[i])] : operand[i];
    args[j] = buffer.data();
    if (operand.size() < sizes.argument[j]) broadcast |= 1U << j;
  }
  Buffer& out = buffers_.back();
  out.assign(node.size + 2 * kPadding, 0);
  const Operation& row = operation(node.form.op);
  if (row.shape == Shape::kControl) {
    std::copy_n(args[0], node.size, out.data());
  } else if (node.is(Op::kCall)) {
    const std::size_t index = node.form.detail;
    routines_.resize(std::max(routines_.size(), index + 1));
    if (!routines_[index]) routines_[index] = link_(index);
    if (*args[0] != 0 && !routines_[index]->evaluate(args[1], out.data())) return false;
  } else if (row.random) {
    row.random(stream_, out.data(), args, broadcast, node.size);
  } else {
    execute(node.form, out.data(), args, broadcast);
  }
  std::copy_n(out.data(), node.size, &probe.slots[node.first]);
  return true;
}

double Probes::value(Ref ref, std::size_t probe) const {
  return is_slot(ref) ? probes_[probe].slots[slot_of(ref)] : ref;
}

std::vector<std::size_t> Probes::reaching(Ref guard) const {
  std::vector<std::size_t> found;
  for (std::size_t k = 0; k < count(); ++k) {
    if (probes_[k].lost_at == SIZE_MAX && value(guard, k) != 0) found.push_back(k);
  }
  return found;
}

}  // namespace carlo
