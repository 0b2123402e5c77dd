#!/bin/sh
# R CMD check --as-cran on a fresh tarball, and then the limits on what an install costs.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export MAKEFLAGS="-j${JOBS:-2}"
# Both installs have R's default flags. The first, for the vignettes, counts the compiler's work.
export R_MAKEVARS_USER="$work/Makevars" CARLO_WORK="$work/compiler-work"
: >Makevars
compiler=$(R CMD config CXX17)
if $compiler -v 2>&1 | grep -q '^gcc version'; then
  echo "CXX17 = sh $root/tools/count-work.sh $compiler" >Makevars
fi
sh "$root/tools/build.sh"
: >Makevars
# Only what needs the open network is off. The manual's usual typewriter font comes with a gigabyte
# of others, so it does without.
status=0
_R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false R_RD4PDF=times,hyper \
  _R_CHECK_PKG_SIZES_THRESHOLD_=8 R CMD check --as-cran carlo_*.tar.gz || status=1
Rscript "$root/tools/judge-check.R" carlo.Rcheck "$CARLO_WORK"
exit "$status"
