// Turns a piece of code that cannot be translated into a node that calls R: see excerpt.h.
#pragma once

#include "translate/excerpt.h"
#include "translate/translator.h"

namespace carlo {

class Staging {
 public:
  // `facts` is what R/compile-excerpts.R found in the code.
  Staging(Translator& translator, SEXP code, SEXP facts, const FramePtr& frame);

  // Has the program work out the arguments of the call, so that R gets only their values.
  void compile_arguments();
  // Throws Refusal if the code cannot be separated from the rest.
  Value hand_over(bool value_is_used);

 private:
  struct Mirror {
    FramePtr frame;
    // The second is the parent of the first, for traps that an assignment must get past.
    Value variables, traps;
  };
  struct Variable {
    FramePtr frame;
    SEXP name;
  };

  bool is_fit(SEXP value) const;
  const Mirror& mirror(const FramePtr& frame);
  void place_mentioned(SEXP facts, const FramePtr& start, bool assigns_locally);
  void place(const FramePtr& frame, SEXP name);
  void place_value(SEXP home, SEXP name, SEXP value);
  SEXP place_argument(SEXP text, SEXP value);
  void spell_out_dots();
  Value describe();
  void set_traps();
  bool try_at(Excerpt& excerpt, const std::vector<std::size_t>& probes);
  Value model_of(R_xlen_t result) const;
  Value emit(const Value& draft, bool value_is_used);

  Translator& translator_;
  Value code_, facts_;
  const FramePtr frame_;
  // Arguments that the program works out, by the names that stand for them.
  std::vector<std::pair<SEXP, Value>> arguments_;
  // Variables that the code turned out to read, whatever its text says.
  std::vector<SEXP> demanded_;

  // These are made afresh whenever one is demanded.
  std::vector<Mirror> mirrors_;
  std::vector<Variable> placed_, assigned_;
  std::vector<Value> inputs_, results_;
  Refs slots_;
  Value record_;
  bool stateful_ = false;
};

}  // namespace carlo
