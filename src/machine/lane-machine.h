// Runs a program at many points, with vectors across the points. Each place in the workspace
// becomes a row of `lanes` numbers, one for each point.
#pragma once

#include "machine/watch.h"

namespace carlo {

class LaneMachine {
 public:
  // By lane.
  using Notebooks = std::map<std::size_t, Notebook>;

  LaneMachine(const Program& program, std::size_t lanes);
  LaneMachine(const LaneMachine&) = delete;

  std::size_t lanes() const { return lanes_; }
  // Evaluates up to lanes() points. False when any of them must be left to R.
  bool run(ConstColumns x, std::size_t count, Columns y, Stream* stream = nullptr,
           Notebooks* notebooks = nullptr);
  bool deferred(std::size_t lane) const { return gave_up_ || at(deferred_, 0, lane) != 0; }

  Marks marks;

 private:
  // Where the elements of an operand are. A constant is one number for all lanes.
  struct Source {
    const double* data;
    std::size_t step;
    bool shared;

    const double* element(std::size_t i) const { return data + i * step; }
  };

  struct Step {
    Form form;
    // Set for a map that has one.
    MapKernel kernel;
    double* out;
    const double* args[kMaxArguments];
    unsigned shared;
    Source sources[kMaxArguments];
  };

  static double at(const Source& source, std::size_t i, std::size_t lane) {
    return source.element(i)[source.shared ? 0 : lane];
  }
  Source resolve(Address address, bool single = false) const;
  bool any_set(const Source& flags) const;
  void copy(double* to, const Source& from, std::size_t i) const;
  void combine(MapKernel kernel, double* out, const Source& a, std::size_t i, const Source& b,
               std::size_t j) const;

  void mark(const Step& step);
  void note(const Step& step, Notebooks& notebooks) const;
  void run_step(const Step& step);
  void run_map(const Step& step);
  void run_reduction(const Step& step, MapKernel kernel);
  void run_matrix_product(const Step& step);
  void run_by_lane(const Step& step);

  const Program& program_;
  const std::size_t lanes_;
  std::size_t count_ = 0;
  Stream* stream_ = nullptr;
  bool gave_up_ = false;
  Buffer workspace_, product_;
  std::array<Buffer, kMaxArguments + 1> one_lane_;
  std::vector<Step> steps_;
  std::vector<Source> outputs_;
  Source deferred_;
};

}  // namespace carlo
