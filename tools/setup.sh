#!/bin/sh
# Installs what a stage needs: build, test, check, bench, portable or develop.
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
if [ "$stage" = test ] || [ "$stage" = check ]; then need pandoc pandoc; fi
if [ "$stage" = check ]; then
  need qpdf qpdf
  need tidy tidy
  need checkbashisms devscripts
  need pdflatex texlive-latex-base
  need texi2dvi texinfo
  kpsewhich ptmr8t.tfm >/dev/null || sh tools/apt-install.sh texlive-fonts-recommended
  kpsewhich booktabs.sty >/dev/null || sh tools/apt-install.sh texlive-latex-recommended
fi
if [ "$stage" = portable ]; then
  need clang++ clang
  need aarch64-linux-gnu-g++ g++-aarch64-linux-gnu
  need x86_64-w64-mingw32-g++-posix g++-mingw-w64-x86-64-posix
  need qemu-aarch64 qemu-user
  need wine wine
  dpkg -s wine64 >/dev/null 2>&1 || sh tools/apt-install.sh wine64 || true
fi
mkdir -p .rlib
Rscript tools/setup.R "$stage"
