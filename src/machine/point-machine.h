// Runs a program at one point, with vectors across the data.
#pragma once

#include "graph/dictionary.h"
#include "machine/script.h"
#include "machine/watch.h"
#include "math/indexing.h"

namespace carlo {

class PointMachine {
 public:
  explicit PointMachine(const Program& program);
  PointMachine(const PointMachine&) = delete;

  // False when the point must be left to R. A random program needs the stream.
  bool run(const double* x, double* y, Stream* stream = nullptr, Notebook* notebook = nullptr) {
    if (program_.inputs > kFewInputs) return run_long(x, y, stream, notebook);
    for (std::int32_t j = 0; j < program_.inputs; ++j) workspace_[j] = x[j];
    const bool done = run_in_place(stream, notebook);
    for (std::size_t j = 0; j < outputs_.size(); ++j) y[j] = output(j);
    return done;
  }

  // For a caller that changes few of the inputs between runs, which leave them as they are.
  double* inputs() { return workspace_.data(); }
  bool run_in_place(Stream* stream = nullptr, Notebook* notebook = nullptr);
  const double& output(std::size_t j) const { return *outputs_[j]; }

  Marks marks;

 private:
  static constexpr std::int32_t kFewInputs = 32;

  // The commonest scalar operations are done in line.
  enum class Action : std::uint8_t {
    kAdd,
    kSubtract,
    kMultiply,
    kDivide,
    kMove,
    kScalar,
    kScript,
    kRepairOne,
    kKernel,
    kRandom,
    kCopy,
    kFill,
    kGather,
    kGatherWithin,
    kScatter,
    kSkip,
    kRepeat,
    kTape,
    kCall,
    kMark,
    kNote,
    kGeneral
  };

  // An instruction with its addresses and functions looked up.
  struct Step {
    Action action;
    unsigned broadcast;
    double* out;
    const double* args[kMaxArguments];
    union {
      ScalarFunction scalar;
      MapKernel kernel;
      variate::Generator* random;
      const Indexing* positions;
      const Script* script;
    };
    Form form;
  };

  const double* resolve(Address address) const;
  bool run_long(const double* x, double* y, Stream* stream, Notebook* notebook);
  bool use_tape(const Step& step);
  bool call(const Step& step);
  void mark(const Step& step);
  void note(const Step& step, Notebook& notebook) const;
  void link_all();
  void link_gather(Step& step);
  void link_scatter(Step& step);
  Step link(const Instruction& instruction);

  const Program& program_;
  Buffer workspace_;
  std::vector<Step> steps_;
  std::vector<const double*> gathers_, outputs_;
  // Where each run of neighboring outputs ends.
  std::vector<std::size_t> output_ends_;
  const double* deferred_;
  Dictionary<std::vector<double>> tapes_;
  std::vector<std::unique_ptr<Routine>> routines_;
  std::vector<std::unique_ptr<Indexing>> indexings_;
  std::vector<std::unique_ptr<Script>> scripts_;
};

}  // namespace carlo
