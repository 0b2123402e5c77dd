#include "graph/listing.h"

#include <cctype>
#include <cstdio>

namespace carlo {
namespace {

class Namer {
 public:
  Namer(const Graph& graph, const std::vector<std::string>& inputs)
      : graph_(graph), inputs_(inputs), numbers_(graph.nodes.size()) {}

  std::size_t count() const { return count_; }
  void number(std::size_t node) { numbers_[node] = ++count_; }

  std::string operator()(RefSpan refs) const {
    constexpr std::size_t kMostPieces = 4;
    if (refs.size() > 1 && refs.uniform()) return (*this)(RefSpan(*refs.begin()));
    if (refs.size() > kMostPieces && refs.constant())
      return "<" + std::to_string(refs.size()) + " numbers>";
    std::string text;
    std::size_t pieces = 0;
    for (std::size_t i = 0; i < refs.size() && pieces <= kMostPieces; ++pieces) {
      if (pieces > 0) text += ", ";
      text += pieces == kMostPieces ? "..." : piece(refs, i);
    }
    return pieces == 1 ? text : "c(" + text + ")";
  }

 private:
  // Names as many refs from `i` on as one node makes in a row, and moves past them.
  std::string piece(RefSpan refs, std::size_t& i) const {
    const Ref first = refs[i++];
    char text[64];
    if (!is_slot(first)) {
      std::snprintf(text, sizeof text, "%.6g", first);
      return text;
    }
    const Node* node = graph_.producer_node(first);
    if (!node) return inputs_.at(slot_of(first));
    const std::uint32_t from = slot_of(first) - node->first;
    std::uint32_t to = from + 1;
    for (; to < node->size && i < refs.size() && same(refs[i], node->result(to)); ++i) ++to;
    const char* format = to - from == node->size ? "v%u"
                         : to - from == 1        ? "v%u[%u]"
                                                 : "v%u[%u:%u]";
    std::snprintf(text, sizeof text, format, numbers_[graph_.producer(first)], from + 1, to);
    return text;
  }

  const Graph& graph_;
  const std::vector<std::string>& inputs_;
  std::vector<std::uint32_t> numbers_;
  std::uint32_t count_ = 0;
};

}  // namespace

std::vector<std::string> listing(const Graph& graph, const std::vector<std::string>& inputs,
                                 std::size_t most) {
  const Usage usage(graph);
  const auto is_shown = [&](std::size_t i) {
    return usage.live[i] && !is_record(graph.nodes[i].form.op);
  };
  Namer name(graph, inputs);
  for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
    if (is_shown(i)) name.number(i);
  }
  std::vector<std::string> lines;
  for (std::size_t i = 0; i < graph.nodes.size() && lines.size() < most; ++i) {
    if (!is_shown(i)) continue;
    const Node& node = graph.nodes[i];
    std::string line = "v" + std::to_string(lines.size() + 1) + " <- ";
    const std::string op(operation(node.form.op).name);
    if (node.arity == 2 && !std::isalpha(static_cast<unsigned char>(op[0]))) {
      line += name(graph.operand(node, 0)) + " " + op + " " + name(graph.operand(node, 1));
    } else {
      line += op + "(";
      for (std::size_t j = 0; j < node.arity; ++j)
        line.append(j > 0 ? ", " : "").append(name(graph.operand(node, j)));
      line += ")";
    }
    if (is_slot(node.guard)) line.append("  # only if ").append(name(node.guard));
    lines.push_back(line);
  }
  if (name.count() > most)
    lines.push_back("# and " + std::to_string(name.count() - most) + " more");
  if (!same(graph.outputs.back(), 0))
    lines.push_back("# R takes over if " + name(graph.outputs.back()));
  lines.push_back("return(" + name({graph.outputs.data(), graph.outputs.size() - 1}) + ")");
  return lines;
}

}  // namespace carlo
