// What the registry says of one R function: see R/compile-registry.R.
#pragma once

#include <optional>
#include <string>

#include "translate/frame.h"

namespace carlo {

class Translator;
class Dispatcher;
class Reflection;
using Special = Value (Translator::*)(SEXP arguments, const FramePtr& frame);
using Intrinsic = Value (Translator::*)(ArgumentList& arguments);

struct Known {
  // Which arguments R's own function may be given when they hold slots.
  enum class Moves { kNone, kFirst, kJoined, kReplaced, kHeld, kTyped };
  // In the order of `traits` in the registry.
  enum Trait : unsigned {
    kAlwaysRule = 1,
    kAnyClass = 2,
    kTakesRagged = 4,
    kReadsText = 8,
    kReadsShape = 16,
    kSubscripts = 32,
    kDraws = 64,
    kLazy = 128,
    kAsksKind = 256
  };

  bool has(Trait trait) const { return traits & trait; }

  std::string name;
  Special special = nullptr;
  Intrinsic intrinsic = nullptr;
  // These are given their arguments unevaluated.
  Value (Reflection::*reflect)(ArgumentList&) = nullptr;
  Value (Dispatcher::*redirect)(ArgumentList&) = nullptr;
  Moves moves = Moves::kNone;
  unsigned traits = 0;
  std::optional<Op> op;
  SEXP formals = R_NilValue;
  // An R function to translate in its place, and the names of the formals that it does not handle.
  SEXP rule = R_NilValue, unhandled = R_NilValue;
};

}  // namespace carlo
