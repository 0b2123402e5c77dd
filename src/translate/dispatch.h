// What a call needs of its caller's frame: to choose a method, and to treat frames as values.
#pragma once

#include "translate/translator.h"

namespace carlo {

// What a generic or a method knows of the choice that it is a part of.
struct Dispatch {
  Value generic;
  ArgumentList arguments;
  FramePtr caller;
  // For S3, the name of the generic and then of its group, and the classes still to be tried.
  Value names{}, classes{};
  // For S4, what R/compile-dispatch.R has chosen.
  Value choice{};
};

// An S4 object that depends on the point is sealed, with a constant `object` of its class and
// shape.
bool is_sealed_object(SEXP x);
SEXP code_of(const Argument& argument);

// S3 and S4 dispatch, settled once from the classes of the arguments.
class Dispatcher {
 public:
  Dispatcher(Translator& translator, const FramePtr& frame) : t_(translator), frame_(frame) {}

  Value known(SEXP function, const Known& known, ArgumentList& arguments);
  Value unlisted(SEXP closure, ArgumentList& arguments);
  Value outermost(SEXP function, ArgumentList& arguments);

  Value use_method(ArgumentList&);
  Value next_method(ArgumentList&);
  Value op_s4_again(ArgumentList&);

 private:
  struct Method {
    Value function{}, rest{};
    SEXP name = nullptr;
    bool registered = false;
  };

  // dispatch.cpp
  Value ask(const char* helper, const ArgumentList& arguments);
  Value run_rule(const char* helper, ArgumentList arguments);
  Value list_of(ArgumentList arguments, SEXP for_empty);
  Value route(SEXP x, SEXP function, const Known& known);
  Value by_s3(SEXP function, const Known& known, ArgumentList& arguments);
  Value without_methods(SEXP function, const Known& known, ArgumentList& arguments);
  Value plainly(SEXP function, const Known& known, ArgumentList& arguments);
  Value by_rule(SEXP name, SEXP function, ArgumentList& arguments);
  Value by_role(SEXP closure, ArgumentList& arguments);
  Value from_source(SEXP closure, ArgumentList& arguments);
  Value lazy_rule(const Known& known, ArgumentList& arguments);

  // methods.cpp
  Method s3_method(const Dispatch& dispatch, SEXP classes, bool or_default);
  Value call_method(Dispatch dispatch, const Method& method, SEXP call);
  ArgumentList passed_on(const ArgumentList& extra);
  Value by_s4(SEXP generic, ArgumentList& arguments, bool& found);
  Value call_s4(SEXP generic, SEXP choice, ArgumentList& arguments);

  Translator& t_;
  const FramePtr& frame_;
};

// Frames as values. A frame's token, an empty environment, stands for it. R/compile-rules-scope.R
// builds R's functions on environments from these.
class Reflection {
 public:
  Reflection(Translator& translator, const FramePtr& frame) : t_(translator), frame_(frame) {}

  SEXP token(const FramePtr& frame);
  SEXP keep(Value code);
  Value evaluate(SEXP code, SEXP environment);

  Value parent_frame(ArgumentList&);
  Value substitute(ArgumentList&);
  Value formula(ArgumentList&);
  Value op_scope(ArgumentList&);
  Value op_new_scope(ArgumentList&);
  Value op_eval(ArgumentList&);
  Value op_assign(ArgumentList&);
  Value op_box(ArgumentList&);

 private:
  Value substituted(SEXP code, Frame& frame);

  Translator& t_;
  const FramePtr& frame_;
};

// Opens the boxes in which attributes that depend on the point are kept.
Value unboxed(SEXP x);

}  // namespace carlo
