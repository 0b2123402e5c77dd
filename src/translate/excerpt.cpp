#include "translate/excerpt.h"

#include <climits>
#include <stdexcept>

#include "parallel/workers.h"
#include "translate/attributes.h"

namespace carlo {
namespace {

// The fields of a variable on the stage.
enum { kHome, kName, kModel, kPositions };

// Central differences are best at about the cube root of the precision.
constexpr double kStep = 6e-6, kMostCurvature = 2e-3, kShrink = 0.01;
constexpr int kMostShrinks = 4;

std::size_t count_in(SEXP description, const char* name) {
  return static_cast<std::size_t>(Rf_asReal(field(description, name)));
}

double first_step(double x) { return kStep * std::max(std::fabs(x), 0.1); }

// A stage's environments would show through a function or a formula.
bool is_plain_data(SEXP x) {
  static SEXP const scope = Rf_install(".Environment");
  return !holds_code(x) && TYPEOF(x) != EXTPTRSXP &&
         (!has_attributes(x) || Rf_getAttrib(x, scope) == R_NilValue);
}

SEXP random_seed() {
  return has_variable(R_GlobalEnv, R_SeedsSymbol) ? Rf_eval(R_SeedsSymbol, R_GlobalEnv)
                                                  : R_NilValue;
}

}  // namespace

Value varying_positions(SEXP x, Refs& slots) {
  Value reversed = R_NilValue;
  any_leaf(x, [&](SEXP leaf) {
    if (!is_numbers(leaf)) return false;
    Refs positions;
    for (R_xlen_t i = 0; TYPEOF(leaf) == REALSXP && i < XLENGTH(leaf); ++i) {
      if (!is_slot(ref_at(leaf, i))) continue;
      slots.push_back(ref_at(leaf, i));
      positions.push_back(static_cast<double>(i));
    }
    const Value vector = make_numbers(positions, kDoubleType);
    reversed = Rf_cons(vector, reversed);
    return false;
  });
  const Value list = Rf_allocVector(VECSXP, Rf_xlength(reversed));
  SEXP cell = reversed;
  for (R_xlen_t k = XLENGTH(list); k-- > 0; cell = CDR(cell)) SET_VECTOR_ELT(list, k, CAR(cell));
  return list;
}

bool conforms(SEXP x, SEXP model) {
  if (TYPEOF(x) != TYPEOF(model)) return false;
  if (TYPEOF(x) != VECSXP && !is_numbers(x))
    return is_plain_data(x) && R_compute_identical(x, model, 16);
  if (XLENGTH(x) != XLENGTH(model) || !same_attributes(x, model)) return false;
  for (R_xlen_t i = 0; TYPEOF(x) == VECSXP && i < XLENGTH(x); ++i) {
    if (!conforms(VECTOR_ELT(x, i), VECTOR_ELT(model, i))) return false;
  }
  return true;
}

Excerpt::Excerpt(SEXP description, bool trial)
    : Routine(count_in(description, "input_count"), count_in(description, "output_count")),
      inputs_(field(description, "inputs")),
      outputs_(field(description, "outputs")),
      models_(field(description, "models")),
      call_(field(description, "call")),
      sheltered_call_(field(description, "sheltered_call")),
      stage_(field(description, "stage")),
      unassigned_(count_in(description, "unassigned")),
      parameters_(count_in(description, "parameters")),
      trial_(trial),
      constant_(Rf_asLogical(field(description, "constant")) == TRUE),
      expects_numbers_(Rf_asLogical(field(description, "expects_numbers")) == TRUE) {
  const auto require = [](bool sound) {
    if (!sound) throw std::invalid_argument("the saved program is damaged");
  };
  require(TYPEOF(inputs_) == VECSXP && TYPEOF(outputs_) == VECSXP && Rf_isEnvironment(stage_));
  for (SEXP list : {inputs_, outputs_}) {
    for (R_xlen_t k = 0; k < XLENGTH(list); ++k) {
      SEXP variable = VECTOR_ELT(list, k);
      require(TYPEOF(variable) == VECSXP && XLENGTH(variable) == 4 &&
              Rf_isEnvironment(VECTOR_ELT(variable, kHome)) &&
              Rf_isSymbol(VECTOR_ELT(variable, kName)));
    }
  }
  std::size_t used = 0;
  for (R_xlen_t k = 0; k < XLENGTH(inputs_); ++k) {
    SEXP all = VECTOR_ELT(VECTOR_ELT(inputs_, k), kPositions);
    R_xlen_t next = 0;
    any_leaf(VECTOR_ELT(VECTOR_ELT(inputs_, k), kModel), [&](SEXP leaf) {
      if (!is_numbers(leaf)) return false;
      require(TYPEOF(all) == VECSXP && next < XLENGTH(all) && Rf_isReal(VECTOR_ELT(all, next)));
      const Refs positions = refs_of(VECTOR_ELT(all, next++));
      for (const double at : positions) require(at >= 0 && at < static_cast<double>(XLENGTH(leaf)));
      if (Rf_isReal(leaf) && !positions.empty()) runs_.emplace_back(used, positions.size());
      used += positions.size();
      return false;
    });
  }
  Refs numbers;
  if (!constant_) append_leaves(models_, numbers);
  require(std::max<std::size_t>(used, 1) == inputs && numbers.size() + 1 == outputs);
}

// Each variable gets fresh vectors, because the code may keep those that it is given.
Value Excerpt::set_stage(const double* x) const {
  const Value given = Rf_allocVector(VECSXP, XLENGTH(inputs_));
  for (R_xlen_t k = 0; k < XLENGTH(outputs_); ++k) {
    SEXP variable = VECTOR_ELT(outputs_, k);
    R_removeVarFromFrame(VECTOR_ELT(variable, kName), VECTOR_ELT(variable, kHome));
  }
  for (R_xlen_t k = 0; k < XLENGTH(inputs_); ++k) {
    SEXP variable = VECTOR_ELT(inputs_, k);
    R_xlen_t next = 0;
    const Value filled = change_leaves(VECTOR_ELT(variable, kModel), [&](SEXP leaf) -> Value {
      if (!is_numbers(leaf)) return leaf;
      SEXP positions = VECTOR_ELT(VECTOR_ELT(variable, kPositions), next++);
      if (XLENGTH(positions) == 0) return leaf;
      const Value copy = Rf_shallow_duplicate(leaf);
      for (R_xlen_t i = 0; i < XLENGTH(positions); ++i, ++x) {
        const auto at = static_cast<R_xlen_t>(REAL_ELT(positions, i));
        if (Rf_isReal(copy)) {
          SET_REAL_ELT(copy, at, *x);
        } else {
          INTEGER(copy)[at] = std::fabs(*x) <= INT_MAX ? static_cast<int>(*x) : NA_INTEGER;
        }
      }
      return copy;
    });
    Rf_defineVar(VECTOR_ELT(variable, kName), filled, VECTOR_ELT(variable, kHome));
    SET_VECTOR_ELT(given, k, filled);
  }
  return given;
}

// A function may assign in its caller's frame, where the program would not see it.
bool Excerpt::kept_to_its_outputs(SEXP given) const {
  const auto is_output = [this](SEXP input) {
    for (R_xlen_t k = 0; k < XLENGTH(outputs_); ++k) {
      SEXP output = VECTOR_ELT(outputs_, k);
      if (VECTOR_ELT(output, kName) == VECTOR_ELT(input, kName) &&
          VECTOR_ELT(output, kHome) == VECTOR_ELT(input, kHome)) {
        return true;
      }
    }
    return false;
  };
  for (R_xlen_t k = 0; k < XLENGTH(inputs_); ++k) {
    SEXP input = VECTOR_ELT(inputs_, k), home = VECTOR_ELT(input, kHome);
    SEXP name = VECTOR_ELT(input, kName);
    if (!is_output(input) &&
        (!has_variable(home, name) || Rf_eval(name, home) != VECTOR_ELT(given, k))) {
      return false;
    }
  }
  std::size_t others = Rf_length(stage_);
  for (R_xlen_t k = 0; k < XLENGTH(outputs_); ++k) {
    SEXP output = VECTOR_ELT(outputs_, k);
    others -=
        VECTOR_ELT(output, kHome) == stage_ && has_variable(stage_, VECTOR_ELT(output, kName));
  }
  return others == unassigned_;
}

Value Excerpt::results_at(const double* x, bool sheltered) {
  const Value given = set_stage(x), seed = random_seed();
  const Value boxed = evaluate_in_r(sheltered ? sheltered_call_ : call_, stage_);
  SEXP now = random_seed();
  drew_ = seed != R_NilValue && now != seed && !R_compute_identical(now, seed, 16);
  if (drew_) Rf_defineVar(R_SeedsSymbol, seed, R_GlobalEnv);
  if (drew_ || TYPEOF(boxed) != VECSXP || XLENGTH(boxed) != 1 || !kept_to_its_outputs(given))
    return {};
  const Value results = Rf_allocVector(VECSXP, 1 + XLENGTH(outputs_));
  SET_VECTOR_ELT(results, 0, VECTOR_ELT(boxed, 0));
  for (R_xlen_t k = 0; k < XLENGTH(outputs_); ++k) {
    SEXP home = VECTOR_ELT(VECTOR_ELT(outputs_, k), kHome);
    SEXP name = VECTOR_ELT(VECTOR_ELT(outputs_, k), kName);
    SET_VECTOR_ELT(results, k + 1,
                   has_variable(home, name) ? evaluate_in_r(name, home) : R_MissingArg);
  }
  return results;
}

// Each model is in a list, which is empty for a result that the program does not use.
bool Excerpt::numbers_at(const double* x, double* y, bool sheltered) {
  const Value results = results_at(x, sheltered);
  if (!results || Rf_xlength(models_) != XLENGTH(results)) return false;
  Refs numbers{0};
  for (R_xlen_t k = 0; k < XLENGTH(results); ++k) {
    if (Rf_xlength(VECTOR_ELT(models_, k)) == 0) continue;
    SEXP result = VECTOR_ELT(results, k), model = VECTOR_ELT(VECTOR_ELT(models_, k), 0);
    if (constant_ ? !R_compute_identical(result, model, 16) : !conforms(result, model))
      return false;
    if (!constant_) append_leaves(result, numbers);
  }
  std::copy(numbers.begin(), numbers.end(), y);
  return true;
}

bool Excerpt::evaluate(const double* x, double* y) {
  // R would have warned as it made a NaN, and the code might have caught that.
  if (expects_numbers_ && std::any_of(x, x + inputs, [](double v) { return std::isnan(v); }))
    return false;
  bool done = false;
  on_main_thread([&] { done = numbers_at(x, y, trial_); });
  return done;
}

// The step shrinks until the function is nearly straight across it, or rounding takes over. A side
// with no value falls back to x.
double Excerpt::slope(const double* x, const double* y, const double* adjoint, std::size_t j) {
  std::vector<double> moved(x, x + inputs), values(outputs);
  double size = 0, best = kNaN;
  for (std::size_t i = 0; i < outputs; ++i)
    size += adjoint[i] != 0 ? std::fabs(adjoint[i] * y[i]) : 0;
  const auto rise_at = [&](double at) {
    moved[j] = at;
    if (!numbers_at(moved.data(), values.data(), true)) return kNaN;
    double rise = 0;
    for (std::size_t i = 0; i < outputs; ++i)
      rise += adjoint[i] != 0 && values[i] != y[i] ? adjoint[i] * (values[i] - y[i]) : 0;
    return rise;
  };
  double step = first_step(x[j]);
  for (int shrinks = 0; shrinks <= kMostShrinks && x[j] + step != x[j];
       ++shrinks, step *= kShrink) {
    const double low = x[j] - step, high = x[j] + step, down = rise_at(low), up = rise_at(high);
    const bool both = std::isfinite(down) && std::isfinite(up);
    const double found = both                ? (up - down) / (high - low)
                         : std::isfinite(up) ? up / (high - x[j])
                                             : down / (low - x[j]);
    const double noise = 1e-15 * size / step;
    if (std::fabs(found - best) <= noise) break;
    if (std::isfinite(found)) best = found;
    if (both && std::fabs(up + down) <= kMostCurvature * std::fabs(up - down) + 4 * noise * step)
      break;
  }
  return best;
}

// Where each result depends on one of these inputs alone, one difference gives all their slopes. A
// second, in an unrelated direction, shows whether that is so. NaN marks a step that was too long.
bool Excerpt::elementwise_slopes(const double* x, const double* y, std::size_t first,
                                 std::vector<double>& slopes) {
  const std::size_t n = outputs - 1;
  std::vector<double> sides[4], ends[4];
  for (std::size_t k = 0; k < 4; ++k) {
    ends[k].assign(x, x + inputs);
    for (std::size_t i = 0; i < n; ++i) {
      const double turn = std::fmod(0.6180339887498949 * static_cast<double>(i + 1), 1.0);
      const double reach = k < 2 ? 1 : turn < 0.5 ? -0.4 - turn : turn - 0.1;
      if (std::isfinite(x[first + i]))
        ends[k][first + i] += (k % 2 ? reach : -reach) * first_step(x[first + i]);
    }
    sides[k].resize(outputs);
    if (!numbers_at(ends[k].data(), sides[k].data(), true)) return false;
  }
  slopes.assign(n, kNaN);
  for (std::size_t i = 0; i < n; ++i) {
    const auto run = [&](std::size_t k) { return ends[k + 1][first + i] - ends[k][first + i]; };
    const auto rise = [&](std::size_t k) { return sides[k + 1][i + 1] - sides[k][i + 1]; };
    const double bend = std::fabs(sides[0][i + 1] + sides[1][i + 1] - 2 * y[i + 1]);
    const double noise = 4e-15 * std::fabs(y[i + 1]), found = rise(0) / run(0);
    if (!std::isfinite(found) || !std::isfinite(rise(2))) continue;
    if (std::fabs(found * run(2) - rise(2)) > 1e-6 * std::fabs(rise(0)) + bend + noise)
      return false;
    if (bend <= kMostCurvature * std::fabs(rise(0)) + noise) slopes[i] = found;
  }
  return true;
}

bool Excerpt::pull_back(const double* x, const double* y, const double* adjoint, double* out) {
  // With fewer results, it is as cheap to take each input by itself.
  constexpr std::size_t kFewestElementwise = 4;
  const std::size_t n = outputs - 1;
  std::fill_n(out, inputs, 0.0);
  bool done = false;
  on_main_thread([&] {
    std::vector<double> slopes;
    std::vector<std::size_t> singly;
    for (const auto& [start, length] : runs_) {
      const std::size_t column = n >= kFewestElementwise && length % n == 0 ? n : 1;
      for (std::size_t first = start; first < start + length; first += column) {
        const bool apart = column > 1 && elementwise_slopes(x, y, first, slopes);
        for (std::size_t i = 0; i < column; ++i) {
          if (!std::isfinite(x[first + i]) || (apart && adjoint[i + 1] == 0)) continue;
          if (apart && !std::isnan(slopes[i])) {
            out[first + i] = slopes[i] * adjoint[i + 1];
          } else {
            singly.push_back(first + i);
          }
        }
        // Differences of the whole function then take fewer calls.
        if (singly.size() > 2 * parameters_ + 4) return;
      }
    }
    for (const std::size_t j : singly) out[j] = slope(x, y, adjoint, j);
    done = true;
  });
  return done;
}

}  // namespace carlo
