#!/bin/sh
# Installs what a stage needs: build, test, bench or develop.
set -eu
stage=$1

need() {
  command -v "$1" >/dev/null && return
  if sh tools/apt-install.sh "$2"; then return; fi
  echo "Cannot install $1. Please install it (on Debian or Ubuntu: $2), then run this again." >&2
  exit 1
}

need Rscript r-base-dev
need "$(R CMD config CXX17 | cut -d ' ' -f 1)" g++
if [ "$stage" = develop ]; then need clang-format clang-format; fi
mkdir -p .rlib
Rscript tools/setup.R "$stage"
