// Reads the registry, and gives its special forms and intrinsics their C++.
#include "translate/dispatch.h"

namespace carlo {
namespace {

template <typename T>
struct NamedPart {
  std::string_view name;
  T value;
};

// Null or zero if the name is not there.
template <typename T, std::size_t kSize>
T look_up(const NamedPart<T> (&table)[kSize], std::string_view name) {
  for (const NamedPart<T>& row : table) {
    if (row.name == name) return row.value;
  }
  return {};
}

void add_lazy_forms(Known& known) {
  using R = Reflection;
  using D = Dispatcher;
  static constexpr NamedPart<decltype(known.reflect)> reflections[] = {
      {"parent.frame", &R::parent_frame},
      {"substitute", &R::substitute},
      {"~", &R::formula},
      {"op_scope", &R::op_scope},
      {"op_new_scope", &R::op_new_scope},
      {"op_eval", &R::op_eval},
      {"op_assign", &R::op_assign},
      {"op_box", &R::op_box}};
  static constexpr NamedPart<decltype(known.redirect)> redirections[] = {
      {"UseMethod", &D::use_method},
      {"NextMethod", &D::next_method},
      {"op_s4_again", &D::op_s4_again}};
  known.reflect = look_up(reflections, known.name);
  known.redirect = look_up(redirections, known.name);
}

}  // namespace

void Translator::read_registry(SEXP registry) {
  using T = Translator;
  using Moves = Known::Moves;
  static constexpr NamedPart<Special> specials[] = {{"{", &T::do_block},
                                                    {"(", &T::do_parenthesis},
                                                    {"suppressWarnings", &T::do_quietly},
                                                    {"suppressMessages", &T::do_quietly},
                                                    {"if", &T::do_if},
                                                    {"ifelse", &T::do_ifelse},
                                                    {"forceAndCall", &T::do_force_and_call},
                                                    {"@", &T::do_slot},
                                                    {"require", &T::do_require},
                                                    {"library", &T::do_library},
                                                    {"&&", &T::do_and},
                                                    {"||", &T::do_or},
                                                    {"switch", &T::do_switch},
                                                    {"return", &T::do_return},
                                                    {"stop", &T::do_stop},
                                                    {"warning", &T::do_stop},
                                                    {"try", &T::do_try},
                                                    {"tryCatch", &T::do_try_catch},
                                                    {"function", &T::do_function},
                                                    {"quote", &T::do_quote},
                                                    {"missing", &T::do_missing},
                                                    {"match.arg", &T::do_match_arg},
                                                    {"with", &T::do_with},
                                                    {"local", &T::do_local},
                                                    {"Recall", &T::do_recall},
                                                    {"::", &T::do_exported},
                                                    {":::", &T::do_internal},
                                                    {"match.fun", &T::do_match_fun},
                                                    {"lapply", &T::do_lapply},
                                                    {"replicate", &T::do_replicate},
                                                    {"do.call", &T::do_call},
                                                    {"for", &T::do_for},
                                                    {"while", &T::do_while},
                                                    {"repeat", &T::do_repeat},
                                                    {"break", &T::do_break},
                                                    {"next", &T::do_next},
                                                    {"<-", &T::do_assign},
                                                    {"=", &T::do_assign},
                                                    {"<<-", &T::do_super_assign},
                                                    {"$", &T::do_dollar}};
  static constexpr NamedPart<Intrinsic> intrinsics[] = {
      {"op_map", &T::op_map},           {"op_formula", &T::op_formula},
      {"op_density", &T::op_density},   {"op_array", &T::op_array},
      {"op_native", &T::op_native},     {"op_join", &T::op_join},
      {"op_retype", &T::op_retype},     {"op_promote", &T::op_promote},
      {"op_may_be", &T::op_may_be},     {"op_bounds", &T::op_bounds},
      {"op_is_known", &T::op_is_known}, {"op_unknown_names", &T::op_unknown_names},
      {"op_seal", &T::op_seal},         {"op_open", &T::op_open},
      {"op_defer_if", &T::op_defer_if}, {"op_refuse", &T::op_refuse},
      {"op_solver", &T::op_solver}};
  static constexpr NamedPart<Moves> moves[] = {
      {"", Moves::kNone},         {"first", Moves::kFirst},
      {"joined", Moves::kJoined}, {"replaced", Moves::kReplaced},
      {"held", Moves::kHeld},     {"typed", Moves::kTyped}};

  SEXP table = field(registry, "functions");
  SEXP functions = field(table, "fun"), names = field(table, "name"), kinds = field(table, "moves");
  SEXP ops = field(table, "op"), rules = field(table, "rule"), traits = field(table, "traits");
  SEXP formals = field(table, "formals"), unhandled = field(table, "unhandled");
  for (R_xlen_t i = 0; i < XLENGTH(functions); ++i) {
    Known& known = known_[VECTOR_ELT(functions, i)];
    known.name = CHAR(STRING_ELT(names, i));
    if (const Special special = look_up(specials, known.name)) known.special = special;
    if (const Intrinsic intrinsic = look_up(intrinsics, known.name)) known.intrinsic = intrinsic;
    known.moves = look_up(moves, CHAR(STRING_ELT(kinds, i)));
    known.traits = static_cast<unsigned>(INTEGER_ELT(traits, i));
    if (known.has(Known::kLazy)) add_lazy_forms(known);
    if (const char* op = CHAR(STRING_ELT(ops, i)); *op) known.op = operation_named(op);
    known.formals = VECTOR_ELT(formals, i);
    known.rule = VECTOR_ELT(rules, i);
    known.unhandled = VECTOR_ELT(unhandled, i);
  }
}

SEXP Translator::base_function(const char* name) {
  return read_outside(Rf_install(name), R_BaseEnv, true);
}

}  // namespace carlo
