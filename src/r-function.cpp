// A user's function, from the description that R/compile-function.R makes.
#include "r-bridge.h"

#include "machine/compiled-function.h"
#include "translate/excerpt.h"

namespace carlo {
namespace {

// Whether the functions that are being built are lenient, and whether one is running or has failed.
bool building_leniently = false;
enum class Leniency { kNone, kRunning, kFailed } leniency = Leniency::kNone;

class RFunction final : public Function {
 public:
  RFunction(const Rcpp::List& description, bool lenient)
      : Function(count_inputs(description["inputs"]),
                 Rcpp::as<std::size_t>(description["outputs"])),
        description_(description),
        examples_(field(description, "inputs")),
        call_(Rf_shallow_duplicate(field(description, "call"))),
        environment_(field(description, "env")),
        vectorized_(Rcpp::as<bool>(description["vectorized"])),
        lenient_(lenient) {}

  std::unique_ptr<Function> clone() const override {
    return FunctionPtr(new RFunction(description_, lenient_));
  }
  bool calls_r() const override { return true; }

  void evaluate(const double* x, double* y) override {
    SEXP cell = CDR(call_);
    for (R_xlen_t k = 0; k < XLENGTH(examples_); ++k, cell = CDR(cell)) {
      SEXP example = VECTOR_ELT(examples_, k);
      const R_xlen_t size = XLENGTH(example);
      // A fresh vector each time, because the function may keep the one that it is given.
      SEXP input = SETCAR(cell, Rf_allocVector(TYPEOF(example) == LGLSXP ? LGLSXP : REALSXP, size));
      if (TYPEOF(input) == LGLSXP) {
        std::transform(x, x + size, LOGICAL(input), [](double value) { return value != 0; });
      } else {
        std::copy_n(x, size, REAL(input));
      }
      if (has_attributes(example)) SHALLOW_DUPLICATE_ATTRIB(input, example);
      x += size;
    }
    read_result(1, {y, 1});
  }

  void evaluate_many(ConstColumns x, std::size_t count, Columns y) override {
    if (!vectorized_ || count == 0) return Function::evaluate_many(x, count, y);
    SEXP example = VECTOR_ELT(examples_, 0);
    const int rows = static_cast<int>(count), columns = static_cast<int>(inputs());
    SEXP points = SETCADR(call_, Rf_isMatrix(example) ? Rf_allocMatrix(REALSXP, rows, columns)
                                                      : Rf_allocVector(REALSXP, rows));
    if (Rf_isMatrix(example))
      Rf_setAttrib(points, R_DimNamesSymbol, Rf_getAttrib(example, R_DimNamesSymbol));
    for (std::size_t j = 0; j < inputs(); ++j)
      std::copy_n(x.column(j), count, REAL(points) + j * count);
    read_result(count, y);
  }

 private:
  static std::size_t count_inputs(const Rcpp::List& examples) {
    std::size_t total = 0;
    for (SEXP example : examples) total += Rf_xlength(example);
    return total;
  }

  // A tryCatch() for each call would cost more than most functions do. So one handler outside
  // starts a jump, and this abandons it.
  void read_result(std::size_t count, Columns y) {
    const Leniency outer = std::exchange(leniency, lenient_ ? Leniency::kRunning : Leniency::kNone);
    try {
      read_strictly(count, y);
      leniency = outer;
    } catch (const Rcpp::LongjumpException& jump) {
      if (std::exchange(leniency, outer) != Leniency::kFailed) throw;
      R_ReleaseObject(jump.token);
      for (std::size_t j = 0; j < outputs(); ++j) std::fill_n(y.column(j), count, kNaN);
    }
  }

  void read_strictly(std::size_t count, Columns y) {
    const Value result = evaluate_in_r(call_, environment_);
    const std::size_t wanted = count * outputs();
    if (!is_numbers(result) || static_cast<std::size_t>(XLENGTH(result)) != wanted) {
      Rcpp::Function(field(description_, "reject"))(Rcpp::List::create(static_cast<SEXP>(result)),
                                                    field(description_, "role"), wanted);
      throw std::logic_error("a bad value was not rejected");
    }
    for (std::size_t j = 0; j < outputs(); ++j) {
      for (std::size_t i = 0; i < count; ++i)
        y(i, j) = ref_at(result, static_cast<R_xlen_t>(j * count + i));
    }
  }

  Rcpp::List description_;
  SEXP examples_;
  Value call_;
  SEXP environment_;
  bool vectorized_, lenient_;
};

constexpr std::size_t kInstructionWords = sizeof(Instruction) / sizeof(int);
static_assert(std::is_trivially_copyable_v<Instruction> && kInstructionWords == 11);

}  // namespace

FunctionPtr user_function_from_r(SEXP description) {
  return compiled_from_r(field(description, "program"),
                         FunctionPtr(new RFunction(description, building_leniently)), description);
}

FunctionPtr compiled_from_r(SEXP saved, FunctionPtr original, SEXP user_function) {
  if (saved == R_NilValue) return original;
  const auto program = std::make_shared<const Program>(program_from_r(saved, building_leniently));
  if (static_cast<std::size_t>(program->inputs) != original->inputs() ||
      program->outputs.size() != original->outputs()) {
    throw std::invalid_argument("the saved program does not match its function");
  }
  return FunctionPtr(new CompiledFunction(
      program, std::move(original),
      building_leniently ? std::make_shared<Watch>() : Rechecks::current().watch(user_function),
      static_cast<std::size_t>(number(user_function, "outputs"))));
}

Target lenient_target_from_r(SEXP description) {
  struct Building {
    Building() { building_leniently = true; }
    ~Building() { building_leniently = false; }
  } building;
  return target_from_r(description);
}

std::unique_ptr<Routine> routine_from_r(SEXP description, bool trial) {
  if (field(description, "sources") != R_NilValue) return row_sum_from_r(description);
  if (field(description, "stage") == R_NilValue) return solver_from_r(description);
  return std::unique_ptr<Routine>(new Excerpt(description, trial));
}

void add_routines(Program& program, SEXP descriptions, bool trial) {
  for (R_xlen_t k = 0; TYPEOF(descriptions) == VECSXP && k < XLENGTH(descriptions); ++k)
    program.routines.push_back(routine_from_r(VECTOR_ELT(descriptions, k), trial));
}

Rcpp::List program_to_r(const Program& program, SEXP routines) {
  Rcpp::IntegerVector code(program.code.size() * kInstructionWords);
  if (!program.code.empty())
    std::memcpy(code.begin(), program.code.data(), code.size() * sizeof(int));
  Rcpp::NumericVector constants = allocate_doubles(program.constants.size());
  std::copy(program.constants.begin(), program.constants.end(), constants.begin());
  return named_list({{"layout", program_layout()},
                     {"draws", program.draws()},
                     {"inputs", program.inputs},
                     {"workspace", program.workspace},
                     {"code", code},
                     {"gathers", program.gathers},
                     {"outputs", program.outputs},
                     {"deferred", program.deferred},
                     {"constants", constants},
                     {"routines", routines}});
}

Program program_from_r(const Rcpp::List& saved, bool trial) {
  const Rcpp::IntegerVector code = saved["code"];
  const Rcpp::NumericVector constants = saved["constants"];
  Program program;
  program.inputs = Rcpp::as<int>(saved["inputs"]);
  program.workspace = Rcpp::as<int>(saved["workspace"]);
  program.deferred = Rcpp::as<int>(saved["deferred"]);
  program.gathers = Rcpp::as<std::vector<int>>(saved["gathers"]);
  program.outputs = Rcpp::as<std::vector<int>>(saved["outputs"]);
  program.constants.assign(constants.begin(), constants.end());
  program.code.resize(code.size() / kInstructionWords);
  if (!program.code.empty()) {
    std::memcpy(static_cast<void*>(program.code.data()), code.begin(),
                program.code.size() * sizeof(Instruction));
  }
  add_routines(program, field(saved, "routines"), trial);
  if (!program.is_sound()) throw std::invalid_argument("the saved program is damaged");
  return program;
}

}  // namespace carlo

// Whether a lenient function is running. If it has `failed`, the caller must now jump out of it.
// [[Rcpp::export(rng = false)]]
bool cpp_forgives(bool failed) {
  using namespace carlo;
  if (failed && leniency != Leniency::kNone) leniency = Leniency::kFailed;
  return leniency != Leniency::kNone;
}
