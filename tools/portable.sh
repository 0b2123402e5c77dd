#!/bin/sh
# Builds the C++ core, which needs no R, for ARM and for Windows, and runs the first under QEMU.
# Then builds the package with Clang, and tests that.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A cross-compiler must see Boost, but none of this machine's other headers.
boost=$(Rscript -e 'cat(system.file("include", "boost", package = "BH"))')
mkdir "$work/include" "$work/clang"
ln -s "${boost:-/usr/include/boost}" "$work/include/boost"

for compiler in aarch64-linux-gnu-g++ x86_64-w64-mingw32-g++-posix; do
  echo "Building with $compiler"
  mkdir "$work/$compiler"
  cd "$work/$compiler"
  ls "$root"/src/math/kernel-tables.cpp "$root"/src/units/*.cpp "$root/tools/core-check.cpp" |
    grep -v /bindings.cpp |
    xargs -P 2 -n 1 "$compiler" -std=c++17 -O2 -Wall -Wextra -Werror -Wno-psabi -c \
      -I"$root/src" -isystem "$work/include"
  "$compiler" -static -pthread ./*.o -o core-check
done
qemu-aarch64 "$work/aarch64-linux-gnu-g++/core-check"

cd "$work"
sh "$root/tools/build.sh" --no-build-vignettes
printf 'CXX17 = clang++\nCXX17FLAGS = -O2 -Wall\n' >Makevars
R_MAKEVARS_USER=$work/Makevars MAKEFLAGS="-s -j2" R CMD INSTALL --library=clang carlo_*.tar.gz
cd "$root"
R_LIBS=$work/clang:${R_LIBS:-} Rscript tools/test.R
