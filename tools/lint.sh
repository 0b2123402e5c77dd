#!/bin/sh
# Checks the layout of the C++ and what it includes, compiles it with warnings as errors, and lints
# the R. With --fix it only lays the C++ out.
set -eu
sources=$(find src inst tools \( -name '*.cpp' -o -name '*.h' \) ! -name RcppExports.cpp ! -path '*/units/*')
if [ "${1:-}" = --fix ]; then
  echo "$sources" | xargs clang-format -i
  exit
fi
echo "$sources" | xargs clang-format --dry-run --Werror
Rscript tools/check-includes.R

includes=$(Rscript -e 'paths <- sapply(c("Rcpp", "BH"), function(package)' \
  -e 'system.file("include", package = package))' \
  -e 'cat(paste("-isystem", c(R.home("include"), paths[nzchar(paths)])))')
# shellcheck disable=SC2046,SC2086
echo "$sources" | grep '^src/.*\.cpp$' | xargs -P 2 -n 4 \
  $(R CMD config CXX17) -std=c++17 -fsyntax-only -Wall -Wextra -Werror -Isrc $includes

Rscript -e 'lints <- lintr::lint_dir(".", pattern = "[.]R(md)?$")' \
  -e 'print(lints)' -e 'quit(status = as.integer(length(lints) > 0))'
