// The translator's own environments. The user's are read but never written.
#pragma once

#include <memory>

#include "graph/graph.h"
#include "translate/value.h"

namespace carlo {

struct Frame;
struct Dispatch;
struct Exit;
struct Loop;
using FramePtr = std::shared_ptr<Frame>;

// An argument that is evaluated when it is first needed.
struct Promise {
  SEXP expression;
  FramePtr frame;
  // Where it was made: the path, the chain of calls, and the translator's clock.
  Ref guard;
  std::uint64_t context, time;
  // The call that it was passed to.
  std::weak_ptr<Frame> owner{};
  Value value{};
  bool forcing = false;
  // The paths on which it has been evaluated, if it is evaluated late.
  Ref known_where = kAlways;
};
using PromisePtr = std::shared_ptr<Promise>;

// It has a value or a promise. An empty argument, as in x[, 1], has the value R_MissingArg.
struct Argument {
  Value value{};
  SEXP name = R_NilValue;
  PromisePtr promise{};
  // What the caller wrote. Null where a rule stands in for the code of R's that wrote it.
  SEXP text = nullptr;
};
using ArgumentList = std::vector<Argument>;

template <typename Test>
bool any_value(const ArgumentList& arguments, Test test) {
  return std::any_of(arguments.begin(), arguments.end(),
                     [&](const Argument& argument) { return test(argument.value); });
}

struct Binding {
  // What missing() asks. kEither is an argument's default on some paths only.
  enum Source : std::uint8_t { kGiven, kDefault, kEither };

  Value value{};
  PromisePtr promise{};
  // 0 on the paths that have not assigned the variable.
  Ref defined = 1;
  Source source = kGiven;

  bool exists() const { return value || promise; }
};

struct Frame {
  Binding* find(SEXP name) {
    for (auto& entry : variables) {
      if (entry.first == name) return &entry.second;
    }
    return nullptr;
  }

  std::uint64_t time = 0;
  std::vector<std::pair<SEXP, Binding>> variables;
  ArgumentList dots;
  bool has_dots = false;
  // The enclosing frame, or else the R environment that the function came from.
  FramePtr parent;
  SEXP outside = nullptr;
  Value function;
  std::weak_ptr<Frame> caller;
  // The call as the caller wrote it. Null where a rule or a special form made the call.
  SEXP call = nullptr;
  std::shared_ptr<Dispatch> dispatch;
  // How many of the variables it began with, if it is not a function's.
  std::size_t initial = 0;
  // The code has it as a value, so it outlives its call.
  bool exposed = false;
  // The environment given to closures made here, by which they find this frame again.
  Value token;
  // Code of R's or ours, which a refusal does not blame.
  bool library = false;
  // The same, or another package's.
  bool foreign = false;
  bool rule = false;
  bool closed = false;
  Exit* on_return = nullptr;
  Loop* loop = nullptr;
  // Variables that a promise read ahead of its time, with the call that it belongs to.
  std::vector<std::pair<SEXP, std::weak_ptr<Frame>>> read_early;
};

// Sets a variable until the end of a scope.
template <typename T>
class Temporarily {
 public:
  template <typename U>
  Temporarily(T& variable, U value) : variable_(variable), saved_(std::exchange(variable, value)) {}
  Temporarily(const Temporarily&) = delete;
  ~Temporarily() { variable_ = std::move(saved_); }

 private:
  T& variable_;
  T saved_;
};

}  // namespace carlo
