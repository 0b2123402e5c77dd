// A stretch of scalar instructions in 16 bytes each, so that a long recursion stays in the cache.
#pragma once

#include "graph/dictionary.h"
#include "machine/program.h"

namespace carlo {

class Script {
 public:
  static constexpr std::size_t kShortest = 8;

  // A script reads only the workspace, so the constants that it needs are copied to the end of it.
  struct Constants {
    std::uint32_t place_of(Address address);

    const Program& program;
    double* workspace;
    std::size_t next;
    Dictionary<std::uint32_t> places;
  };

  static bool takes(const Instruction& instruction);
  // The room for those constants. 0 if the program is better without scripts.
  static std::size_t room_for(const Program& program);

  Script(const Instruction* first, std::size_t count, Constants& constants);
  void run(double* workspace) const;

 private:
  struct Line {
    std::uint32_t out : 24, op : 8;
    std::uint32_t a, b, c;
  };

  std::vector<Line> lines_;
};

}  // namespace carlo
