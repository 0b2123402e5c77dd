#!/bin/sh
# R CMD check on a fresh tarball. `make test` runs the tests, so this leaves them out.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
R CMD build "$root"
MAKEFLAGS=-j2 _R_CHECK_PKG_SIZES_=false R CMD check --no-manual --no-tests carlo_*.tar.gz
grep -q '^Status: OK' carlo.Rcheck/00check.log
