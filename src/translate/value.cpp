#include "translate/value.h"

#include <Rversion.h>

#include <cstring>

namespace carlo {
namespace {

constexpr R_xlen_t kCellsPerShelf = 1024;
std::vector<SEXP> shelves;
std::vector<R_xlen_t> free_cells;

void add_shelf() {
  SEXP shelf = Rf_allocVector(VECSXP, kCellsPerShelf);
  R_PreserveObject(shelf);
  const R_xlen_t first = static_cast<R_xlen_t>(shelves.size()) * kCellsPerShelf;
  shelves.push_back(shelf);
  free_cells.reserve(first + kCellsPerShelf);
  for (R_xlen_t cell = first + kCellsPerShelf; cell-- > first;) free_cells.push_back(cell);
}

}  // namespace

Value::Value(SEXP object) : object_(object) {
  if (!object || object == R_NilValue || object == R_MissingArg) return;
  if (free_cells.empty()) {
    PROTECT(object);
    add_shelf();
    UNPROTECT(1);
  }
  cell_ = free_cells.back();
  free_cells.pop_back();
  SET_VECTOR_ELT(shelves[cell_ / kCellsPerShelf], cell_ % kCellsPerShelf, object);
}

Value::~Value() {
  if (cell_ < 0) return;
  SET_VECTOR_ELT(shelves[cell_ / kCellsPerShelf], cell_ % kCellsPerShelf, R_NilValue);
  free_cells.push_back(cell_);
}

#if R_VERSION >= R_Version(4, 5, 0)
SEXP closure_formals(SEXP closure) { return R_ClosureFormals(closure); }
SEXP closure_environment(SEXP closure) { return R_ClosureEnv(closure); }
SEXP parent_environment(SEXP environment) { return R_ParentEnv(environment); }
bool has_attributes(SEXP x) { return ANY_ATTRIB(x); }
#else
SEXP closure_formals(SEXP closure) { return FORMALS(closure); }
SEXP closure_environment(SEXP closure) { return CLOENV(closure); }
SEXP parent_environment(SEXP environment) { return ENCLOS(environment); }
bool has_attributes(SEXP x) { return ATTRIB(x) != R_NilValue; }
#endif

SEXP closure_body(SEXP closure) { return R_ClosureExpr(closure); }

bool has_variable(SEXP environment, SEXP name) {
#if R_VERSION >= R_Version(4, 2, 0)
  return R_existsVarInFrame(environment, name);
#else
  return Rf_findVarInFrame3(environment, name, FALSE) != R_UnboundValue;
#endif
}

SEXP field(SEXP list, const char* name) {
  if (TYPEOF(list) != VECSXP) return R_NilValue;
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0) return VECTOR_ELT(list, i);
  }
  return R_NilValue;
}

Value list_of(const std::vector<Value>& values) {
  const Value list = Rf_allocVector(VECSXP, static_cast<R_xlen_t>(values.size()));
  for (R_xlen_t k = 0; k < XLENGTH(list); ++k) SET_VECTOR_ELT(list, k, values[k]);
  return list;
}

std::string_view package_of(SEXP environment) {
  if (environment == R_BaseNamespace || environment == R_BaseEnv) return "base";
  return R_IsNamespaceEnv(environment) ? CHAR(STRING_ELT(R_NamespaceEnvSpec(environment), 0)) : "";
}

const char* name_of(SEXP symbol) { return CHAR(PRINTNAME(symbol)); }

}  // namespace carlo
