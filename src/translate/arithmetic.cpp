// Elementwise arithmetic, and the op_ functions from which the rules in R are built.
#include "translate/translator.h"

namespace carlo {
namespace {

Op op_of(const Argument& name) { return operation_named(CHAR(STRING_ELT(name.value, 0))); }

R_xlen_t recycled_length(const ArgumentList& arguments) {
  R_xlen_t longest = 0;
  for (const Argument& argument : arguments) {
    if (Rf_xlength(argument.value) == 0) return 0;
    longest = std::max(longest, Rf_xlength(argument.value));
  }
  return longest;
}

void recycle(Refs& refs, std::size_t n) {
  const std::size_t period = refs.size();
  if (period == 1 && n > 0) return;
  refs.resize(n);
  for (std::size_t i = period; i < n; ++i) refs[i] = refs[i - period];
}

bool is_plain_double(SEXP x) {
  return TYPEOF(x) == REALSXP && XLENGTH(x) == 1 && !has_attributes(x) &&
         types_of(x) == kDoubleType;
}

}  // namespace

Refs Translator::numbers(SEXP x) {
  if (x == R_NilValue) return {};
  if (is_ragged(x)) refuse("the length of its argument depends on the point");
  if (!is_numbers(x) || Rf_inherits(x, "Date") || Rf_inherits(x, "POSIXct") ||
      Rf_inherits(x, "difftime")) {
    refuse("it is given something other than plain numbers");
  }
  if (static_cast<std::size_t>(XLENGTH(x)) > kMaxElements) throw GraphTooLarge();
  spend(XLENGTH(x) / 32);
  return refs_of(x);
}

// An empty result leaves the call to R, or to the function's rule.
Value Translator::apply_operator(SEXP function, const Known& known, ArgumentList& arguments) {
  Op op = *known.op;
  if (arguments.size() != operation(op).arity) return {};
  const bool basic = op >= Op::kAdd && op <= Op::kDivide;
  if (basic && is_plain_double(arguments[0].value) && is_plain_double(arguments[1].value)) {
    const Ref result =
        builder_.scalar(op, ref_at(arguments[0].value, 0), ref_at(arguments[1].value, 0));
    return Rf_ScalarReal(result);
  }
  const auto uncertain = [this](SEXP x) {
    return is_symbolic(x) || (unknown_.exist() && is_numbers(x) && holds_unknown_attributes(x));
  };
  if (!any_value(arguments, uncertain)) return {};
  if (arguments.size() == 1 && arguments[0].name != R_NilValue &&
      arguments[0].name != Rf_install("x")) {
    refuse("it is given an argument that it does not take");
  }
  std::vector<Types> given;
  for (const Argument& argument : arguments) given.push_back(types_within(argument.value));
  const Types types = operation(op).logical ? kLogicalType : result_types(function, given);
  const bool swapped = known.name[0] == '>';
  const auto formula = [&](ArgumentList& operands, SEXP like) {
    if (swapped) std::swap(operands[0], operands[1]);
    return map({op}, operands, like, types);
  };
  if (is_ragged(arguments[0].value) || is_ragged(arguments.back().value)) {
    return elementwise(arguments, 0,
                       [&](ArgumentList& operands) { return formula(operands, R_NilValue); });
  }
  if (!has_attributes(arguments[0].value) && !has_attributes(arguments.back().value)) {
    return formula(arguments, R_NilValue);
  }
  // R's own operator settles names, dimensions and time series, and finds what does not conform.
  for (const Argument& argument : arguments) {
    if (!is_numbers(argument.value)) numbers(argument.value);
  }
  ArgumentList samples = arguments;
  for (Argument& sample : samples) {
    if (long_term_of(sample.value)) sample.value = stand_in(sample.value, kLogicalType);
  }
  const Value like = call_r(function, samples);
  if (Rf_xlength(like) != recycled_length(arguments))
    refuse("its time series cover different times");
  return formula(arguments, like);
}

Value Translator::map(const Form& given, const ArgumentList& arguments, SEXP like, Types types) {
  const R_xlen_t n = recycled_length(arguments);
  const Operation& row = operation(given.op);
  if (row.logical) types = kLogicalType;
  if (!forbids_calls_ && !row.random && !is_record(given.op)) {
    if (Value term = rows_.map(given, arguments, n, types, like)) return term;
  }
  std::array<Refs, kMaxArguments> refs;
  for (std::size_t j = 0; j < arguments.size(); ++j)
    recycle(refs.at(j) = numbers(arguments[j].value), n);
  Form form = given;
  form.n = static_cast<std::int32_t>(n);
  Refs result = builder_.apply(form, {refs[0], refs[1], refs[2], refs[3]});
  if (types & kIntegerType) result = as_in_integers(form.op, refs[0], refs[1], std::move(result));
  return make_numbers(result, types, like);
}

// Gives `formula` the arguments from `first` on as bare vectors of one length, or single numbers.
// The result has the attributes of the first of full length, as in R's mathematical functions.
Value Translator::elementwise(ArgumentList& arguments, std::size_t first,
                              const std::function<Value(ArgumentList&)>& formula) {
  ArgumentList operands(std::make_move_iterator(arguments.begin() + first),
                        std::make_move_iterator(arguments.end()));
  if (any_value(operands, is_ragged)) {
    // The rule lines the selections up, and gives the parts of one whose values are all of theirs.
    const Value selection =
        usable(apply_closure(field(registry_, "align_selections"), operands, nullptr, true));
    SEXP values = field(selection, "values");
    operands.clear();
    for (R_xlen_t j = 0; j < XLENGTH(values); ++j) operands.push_back({VECTOR_ELT(values, j)});
    const Value result = Rf_shallow_duplicate(selection);
    SET_VECTOR_ELT(result, 0, elementwise(operands, 0, formula));
    return sealed(result);
  }
  const R_xlen_t n = recycled_length(operands);
  Value like;
  for (Argument& operand : operands) {
    operand.name = R_NilValue;
    operand.promise = {};
    const R_xlen_t length = Rf_xlength(operand.value);
    if (!like && length == n) like = operand.value;
    if (types_of(operand.value) == kDoubleType && !has_attributes(operand.value) &&
        (length == 1 || length == n))
      continue;
    if (long_term_of(operand.value) && !Rf_isObject(operand.value) && length == n) {
      operand.value = rows_.changed(operand.value, kDoubleType, R_NilValue);
      continue;
    }
    Refs refs = numbers(operand.value);
    recycle(refs, n);
    operand.value = make_numbers(refs, kDoubleType);
  }
  builder_.place = mix(context_, 1);
  Value result = formula(operands);
  if (Rf_xlength(result) == n && !has_attributes(like)) return result;
  if (long_term_of(result)) return rows_.changed(result, types_of(result), like);
  Refs refs = numbers(result);
  if (refs.size() == 1) refs.assign(n, refs[0]);
  return make_numbers(refs, types_of(result), like);
}

Ref Translator::sum_of(SEXP x) {
  if (!long_term_of(x) || forbids_calls_) return builder_.sum(numbers(x));
  spend(XLENGTH(x) / 32);
  Refs inputs;
  RoutineCall call = rows_.sum(x, inputs);
  return call_routine(std::move(call), inputs, 1)[0];
}

Value Translator::op_map(ArgumentList& arguments) {
  const Op op = op_of(arguments[0]);
  return elementwise(arguments, 1,
                     [&](ArgumentList& operands) { return map({op}, operands, R_NilValue); });
}

Value Translator::op_formula(ArgumentList& arguments) {
  return elementwise(arguments, 1, [&](ArgumentList& operands) {
    return usable(apply_closure(arguments[0].value, operands, nullptr, true));
  });
}

Value Translator::op_density(ArgumentList& arguments) {
  const Op exact = op_of(arguments[0]);
  return elementwise(arguments, 2, [&](ArgumentList& operands) {
    ArgumentList copy = operands;
    operands.insert(operands.begin(),
                    {usable(apply_closure(arguments[1].value, copy, nullptr, true))});
    builder_.place = mix(context_, 2);
    return map({Op::kRepair, 1, 1, 1, static_cast<std::int32_t>(exact)}, operands, R_NilValue);
  });
}

Value Translator::op_array(ArgumentList& arguments) {
  const Refs sizes = numbers(arguments[1].value);
  if (!RefSpan(sizes).constant()) refuse("the length of its argument depends on the point");
  std::int32_t size[4] = {1, 1, 1, 0};
  for (std::size_t j = 0; j < sizes.size(); ++j) {
    if (!(sizes[j] >= (j < 3))) refuse("it is given an empty vector");
    size[j] = static_cast<std::int32_t>(sizes[j]);
  }
  const Form form{op_of(arguments[0]), size[0], size[1], size[2], size[3]};
  const ArgumentList operands(arguments.begin() + 2, arguments.end());
  if (form.op == Op::kMatrixProduct && !forbids_calls_) {
    if (Value term = rows_.product(form, operands[0].value, operands[1].value)) return term;
  }
  if ((form.op == Op::kSum || form.op == Op::kDot) && form.m == 1 &&
      any_value(operands, [](SEXP x) { return long_term_of(x).has_value(); })) {
    const Value terms =
        form.op == Op::kSum ? operands[0].value : map({Op::kMultiply}, operands, R_NilValue);
    return Rf_ScalarReal(sum_of(terms));
  }
  std::array<Refs, kMaxArguments> refs;
  for (std::size_t j = 0; j < operands.size(); ++j) refs.at(j) = numbers(operands[j].value);
  return make_numbers(builder_.apply(form, {refs[0], refs[1], refs[2], refs[3]}), kDoubleType);
}

Value Translator::op_native(ArgumentList& arguments) {
  const Value function = std::move(arguments[0].value);
  arguments.erase(arguments.begin());
  return settle_type(call_r(function, arguments));
}

Value Translator::op_is_known(ArgumentList& arguments) {
  return Rf_ScalarLogical(!any_value(arguments, is_symbolic));
}

Value Translator::op_unknown_names(ArgumentList& arguments) {
  if (arguments[0].value == R_NilValue) return R_NilValue;
  return unknown_.names(arguments[0].value, Rf_asInteger(arguments[1].value));
}

Value Translator::op_seal(ArgumentList& arguments) {
  return sealed(call_r(base_function("list"), arguments));
}

Value Translator::op_open(ArgumentList& arguments) {
  return is_ragged(arguments[0].value) ? parts_of(arguments[0].value) : R_NilValue;
}

Value Translator::op_defer_if(ArgumentList& arguments) {
  const Ref count = sum_of(arguments[0].value);
  // A missing value defers too.
  defer_if(builder_.scalar(Op::kSubtract, 1,
                           builder_.scalar(Op::kGate, 1, builder_.scalar(Op::kEqual, count, 0))));
  return R_NilValue;
}

Value Translator::op_refuse(ArgumentList& arguments) {
  refuse(CHAR(STRING_ELT(arguments[0].value, 0)));
}

}  // namespace carlo
