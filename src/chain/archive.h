// The state of a chain as named numbers, which R can save. One function describes a class's state
// for both directions.
#pragma once

#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "random/stream.h"

namespace carlo {

using State = std::map<std::string, std::vector<double>>;

class Archive {
 public:
  Archive(State& state, bool loading, std::string prefix = "")
      : state_(state), loading_(loading), prefix_(std::move(prefix)) {}

  bool loading() const { return loading_; }
  // For a field that older states do not have, and that then keeps its default.
  bool lacks(const std::string& name) const { return loading_ && !state_.count(prefix_ + name); }
  Archive within(const std::string& part) const { return {state_, loading_, prefix_ + part + "."}; }

  // A vector keeps its size, so a damaged state cannot put one out of step with the others.
  template <typename Vector>
  void numbers(const std::string& name, Vector& values) {
    std::vector<double>& saved = state_[prefix_ + name];
    if (!loading_) return saved.assign(values.begin(), values.end());
    if (saved.size() != values.size()) damaged(name);
    std::copy(saved.begin(), saved.end(), values.begin());
  }

  void number(const std::string& name, double& value) {
    std::vector<double> one{value};
    numbers(name, one);
    value = one[0];
  }

  void count(const std::string& name, std::uint64_t& value, std::uint64_t most = 1ULL << 53) {
    auto number_value = static_cast<double>(value);
    number(name, number_value);
    if (!(number_value >= 0 && number_value <= static_cast<double>(most))) damaged(name);
    value = static_cast<std::uint64_t>(number_value);
  }

  void stream(const std::string& name, Stream& stream) {
    std::vector<double> values = stream.save();
    numbers(name, values);
    if (loading_ && !stream.load(values)) damaged(name);
  }

 private:
  [[noreturn]] void damaged(const std::string& name) const {
    throw std::invalid_argument("the saved state `" + prefix_ + name + "` is damaged");
  }

  State& state_;
  bool loading_;
  std::string prefix_;
};

}  // namespace carlo
