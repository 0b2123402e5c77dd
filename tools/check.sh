#!/bin/sh
# R CMD check on a fresh tarball. `make test` runs the tests, so this leaves them out.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
R CMD build "$root"
MAKEFLAGS=-j2 _R_CHECK_PKG_SIZES_=false R CMD check --no-manual --no-tests carlo_*.tar.gz
# Any finding fails, except that Debian's BH has no headers of its own: it uses the system's Boost.
Rscript -e 'found <- tools::check_packages_in_dir_details(logs = "carlo.Rcheck/00check.log")' \
  -e 'found <- found$Output[found$Status %in% c("NOTE", "WARNING", "ERROR", "FAILURE")]' \
  -e 'stopifnot(grepl("^.LinkingTo. for .BH. is unused as it has no .include. directory$", found))'
