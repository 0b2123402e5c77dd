// A function in the form that the machines run. R saves its numbers, and descriptions of its
// routines.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "graph/operations.h"
#include "graph/routine.h"
#include "math/buffer.h"

namespace carlo {

// An offset into the workspace or, as its complement, into the constants.
using Address = std::int32_t;
inline bool is_constant(Address address) { return address < 0; }

// A kGather reads the addresses from `detail` on in Program::gathers, and a kNote k triples of
// them. A kSkip jumps forward to `detail` unless its argument is set, and a kRepeat jumps back
// there if it is. A kRepeat whose k is 1 may be in a loop that R would not have entered, so it
// gives up after kSpeculativeTurns.
struct Instruction {
  Form form;
  Address result = 0;
  std::array<Address, kMaxArguments> argument{};
  std::uint32_t broadcast = 0;
};

// The k of a kSkip that nearly always jumps.
inline constexpr std::int32_t kRarely = 2;
inline constexpr std::int32_t kMostBranches = 1 << 25;
inline constexpr std::uint64_t kSpeculativeTurns = 1 << 20;

struct Program {
  // The inputs are the first elements of the workspace.
  std::int32_t inputs = 0, workspace = 0;
  std::vector<Instruction> code;
  std::vector<Address> gathers, outputs;
  // Not zero after a run that met something only R can decide, such as an error.
  Address deferred = 0;
  Buffer constants;
  // By the `detail` of a kCall.
  std::vector<std::shared_ptr<const Routine>> routines;

  // Whether every access stays within its buffer. A program read from a file may be damaged.
  bool is_sound() const;
  bool draws() const;
  bool calls_r() const;
  // For each branch, whether it has a kMark.
  std::vector<char> marked_branches() const;
  // Rough nanoseconds for one point by itself, and for `lanes` points side by side.
  double cost() const;
  double cost(std::size_t lanes) const;
};

// The marks that a machine is to look for, and those that it met in its last run, by lane.
struct Marks {
  bool wants(std::int32_t branch) const { return !wanted.empty() && wanted[branch]; }

  // Empty once no branch is left.
  std::vector<char> wanted;
  std::set<std::pair<std::int32_t, std::size_t>> met;
};

// The workspace that an instruction may write to, padding included.
std::size_t footprint(const Form& form);

// How many points to run side by side; 0 when one at a time is faster.
std::size_t best_lanes(const Program& program);

// Changes whenever a saved program would mean something else. R then translates it again.
std::string program_layout();

}  // namespace carlo
