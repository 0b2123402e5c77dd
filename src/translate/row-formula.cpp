#include "translate/row-formula.h"

#include "graph/pinned.h"
#include "translate/translator.h"

namespace carlo {

RowFormula::RowFormula(const std::vector<RowTerm>& all, std::size_t root, std::size_t rows)
    : all_(all), rows_(rows) {
  for (std::set<std::size_t> open{root}; !open.empty(); open.erase(terms_.back())) {
    terms_.push_back(*open.rbegin());
    open.insert(all[terms_.back()].operands.begin(), all[terms_.back()].operands.end());
  }
  std::reverse(terms_.begin(), terms_.end());
  Dictionary<bool> seen;
  for (const std::size_t index : terms_) {
    const RowTerm& term = all[index];
    if (term.rows) sources_.push_back(term);
    if (term.kind == RowTerm::kNumber && is_slot(term.refs[0]) &&
        !std::exchange(seen[to_bits(term.refs[0])], true)) {
      shared_.push_back(term.refs[0]);
    }
  }
}

std::vector<RowFormula::Column> RowFormula::columns() const {
  std::vector<Column> found;
  for (const RowTerm& source : sources_) {
    if (source.kind == RowTerm::kLookup) found.push_back({nullptr, INTEGER_RO(source.rows)});
    for (R_xlen_t at = 0; source.kind != RowTerm::kLookup && at < XLENGTH(source.rows); at += rows_)
      found.push_back({REAL_RO(source.rows) + at, nullptr});
  }
  return found;
}

std::size_t RowFormula::numbers_per_row() const { return columns().size() + terms_.size(); }

Refs RowFormula::inputs() const {
  Refs refs = shared_;
  for (const RowTerm& source : sources_)
    refs.insert(refs.end(), source.refs.begin(), source.refs.end());
  return refs;
}

// The shared numbers are the graph's first inputs.
void RowFormula::add_sum(Builder& builder, const std::vector<Refs>& sources,
                         std::size_t count) const {
  Dictionary<Refs> values;
  auto source = sources.begin();
  for (const std::size_t index : terms_) {
    const RowTerm& term = all_[index];
    if (term.rows) {
      values[index] = *source++;
    } else if (term.kind == RowTerm::kNumber) {
      const Ref ref = term.refs[0];
      const auto is_it = [ref](Ref other) { return same(ref, other); };
      const auto place = std::find_if(shared_.begin(), shared_.end(), is_it) - shared_.begin();
      values[index] = {is_slot(ref) ? ref_to(place) : ref};
    } else {
      Form form = term.form;
      form.n = static_cast<std::int32_t>(count);
      Operands operands;
      for (std::size_t j = 0; j < term.operands.size(); ++j) operands[j] = values[term.operands[j]];
      values[index] = builder.apply(form, operands);
    }
  }
  const Refs& each = values[terms_.back()];
  const Form dot{Op::kDot, static_cast<std::int32_t>(count)};
  builder.graph.outputs = {counted_ ? builder.apply(dot, {each, *source})[0] : builder.sum(each),
                           0};
}

// One row for each pattern of zeros and ones in the data, and of constants in the tables.
std::vector<std::size_t> RowFormula::telling_rows() const {
  constexpr std::size_t kMost = 1000, kStretch = 1024;
  const auto kind = [](double x) -> std::uint64_t {
    return is_slot(x) ? 0 : 1 + (x == 0) + 2 * (x == 1);
  };
  Dictionary<bool> seen;
  std::vector<std::size_t> rows;
  for (std::size_t first = 0; first < rows_ && rows.size() < kMost; first += kStretch) {
    const std::size_t count = std::min(kStretch, rows_ - first);
    std::uint64_t patterns[kStretch] = {};
    for (const RowTerm& source : sources_) {
      const bool is_lookup = source.kind == RowTerm::kLookup;
      const int* positions = is_lookup ? INTEGER_RO(source.rows) + first : nullptr;
      const double* data = is_lookup ? source.refs.data() : REAL_RO(source.rows) + first;
      for (std::size_t i = 0; i < count; ++i) {
        std::uint64_t own = kind(data[is_lookup ? positions[i] : i]);
        if (source.kind == RowTerm::kProduct) {
          own = 1;
          for (std::size_t j = 0; j < source.refs.size() && own; ++j)
            own = data[j * rows_ + i] == 0 || !is_slot(source.refs[j]);
        }
        patterns[i] = patterns[i] * 5 + own;
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (!std::exchange(seen[patterns[i]], true)) rows.push_back(first + i);
    }
  }
  return rows;
}

bool RowFormula::has_pinned_slopes() const {
  const std::vector<std::size_t> rows = telling_rows();
  // One more input stands for every other slot.
  Builder builder(shared_.size() + 1);
  const auto local = [this](Ref ref) { return is_slot(ref) ? ref_to(shared_.size()) : ref; };
  std::vector<Refs> sources;
  for (const RowTerm& source : sources_) {
    Refs& refs = sources.emplace_back();
    const auto size = static_cast<std::int32_t>(source.refs.size());
    for (std::int32_t j = 0; j < (source.kind == RowTerm::kProduct ? size : 1); ++j) {
      for (const std::size_t row : rows) {
        refs.push_back(source.kind == RowTerm::kLookup
                           ? local(source.refs[INTEGER_RO(source.rows)[row]])
                           : REAL_RO(source.rows)[j * rows_ + row]);
      }
    }
    if (source.kind != RowTerm::kProduct) continue;
    Refs coefficients = source.refs;
    for (Ref& ref : coefficients) ref = local(ref);
    refs = builder.apply({Op::kMatrixProduct, static_cast<std::int32_t>(rows.size()), size},
                         {refs, coefficients});
  }
  add_sum(builder, sources, rows.size());
  const Pinned pinned(builder.graph);
  for (const Node& node : builder.graph.nodes) {
    for (std::size_t j = 0; j < node.arity && !operation(node.form.op).logical; ++j) {
      if (!pinned.mask(node, j).empty()) return true;
    }
  }
  return false;
}

void RowFormula::merge_equal_rows() {
  constexpr std::size_t kTrial = 20000;
  const std::vector<Column> all = columns();
  Dictionary<std::size_t> places;
  std::vector<std::size_t> kept;
  Refs counts;
  for (std::size_t row = 0; row < rows_; ++row) {
    std::uint64_t hash = 0;
    for (const Column& column : all) hash = mix(hash, to_bits(column[row]));
    std::size_t place = places.get(hash, kept.size());
    const auto agrees = [&](const Column& column) {
      return same(column[row], column[kept[place]]);
    };
    if (place == kept.size() || !std::all_of(all.begin(), all.end(), agrees)) {
      place = kept.size();
      kept.push_back(row);
      counts.push_back(0);
    }
    ++counts[place];
    if (2 * kept.size() > rows_ || (row == kTrial && kept.size() > kTrial * 19 / 20)) return;
  }
  for (RowTerm& source : sources_) {
    const std::size_t width = XLENGTH(source.rows) / rows_;
    const Value fewer = Rf_allocVector(TYPEOF(source.rows), width * kept.size());
    for (std::size_t at = 0; at < width * kept.size(); ++at) {
      const std::size_t from = at / kept.size() * rows_ + kept[at % kept.size()];
      if (source.kind == RowTerm::kLookup) {
        INTEGER(fewer)[at] = INTEGER_RO(source.rows)[from];
      } else {
        REAL(fewer)[at] = REAL_RO(source.rows)[from];
      }
    }
    source.rows = fewer;
  }
  sources_.push_back({RowTerm::kData, {}, make_numbers(counts, kDoubleType)});
  counted_ = true;
  rows_ = kept.size();
}

Graph RowFormula::block_graph(std::size_t count) const {
  Builder builder(padded(shared_.size()) + sources_.size() * padded(count));
  std::vector<Refs> sources(sources_.size(), Refs(count));
  const bool has_power = std::any_of(terms_.begin(), terms_.end(), [this](std::size_t term) {
    return all_[term].form.op == Op::kSqrt ||
           (all_[term].form.op == Op::kPower &&
            !(RefSpan(all_[all_[term].operands[1]].refs) == 2.0));
  });
  for (std::size_t k = 0; k < sources.size(); ++k) {
    for (std::size_t i = 0; i < count; ++i)
      sources[k][i] = ref_to(padded(shared_.size()) + k * padded(count) + i);
    if (!has_power || sources_[k].kind != RowTerm::kData) continue;
    const double* data = REAL_RO(sources_[k].rows);
    if (*std::min_element(data, data + rows_) >= 0)
      sources[k] = apply_map(builder, operation_named("positive"), {sources[k]});
  }
  add_sum(builder, sources, count);
  return std::move(builder.graph);
}

RoutineCall RowFormula::routine() const {
  // A matrix is read fastest in long pieces, which must still be in the second cache when its
  // slopes are added up. Other work is best in the first.
  const std::size_t width = columns().size();
  const std::size_t block =
      width > sources_.size() ? std::clamp<std::size_t>(16384 / width / 64 * 64, 64, 1024) : 512;
  const char* names[] = {"kind", "sizes", "sources", "takes", "whole", "last", ""};
  RoutineCall call{Rf_mkNamed(VECSXP, names), {}};
  const Refs sizes{double(rows_), double(block), double(shared_.size())};
  Refs takes;
  SEXP sources =
      SET_VECTOR_ELT(call.description, kRowSources, Rf_allocVector(VECSXP, sources_.size()));
  for (const RowTerm& source : sources_) {
    SET_VECTOR_ELT(sources, takes.size(), source.rows);
    takes.push_back(static_cast<double>(source.refs.size()));
  }
  SET_VECTOR_ELT(call.description, kRowKind, Rf_mkString("rows"));
  SET_VECTOR_ELT(call.description, kRowSizes, make_numbers(sizes, kDoubleType));
  SET_VECTOR_ELT(call.description, kRowTakes, make_numbers(takes, kDoubleType));
  call.parts.push_back(block_graph(block));
  call.parts.push_back(block_graph((rows_ - 1) % block + 1));
  return call;
}

}  // namespace carlo
