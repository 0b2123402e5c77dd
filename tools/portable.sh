#!/bin/sh
# Builds the C++ core, which needs no R, for ARM and for Windows, and runs them under QEMU and
# Wine. Then builds the package with Clang, and tests that.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A cross-compiler must see Boost, but none of this machine's other headers.
boost=$(Rscript -e 'cat(system.file("include", "boost", package = "BH"))')
mkdir "$work/include" "$work/clang"
ln -s "${boost:-/usr/include/boost}" "$work/include/boost"

# The flags that an install on Windows would choose.
mkdir -p "$work/windows/src"
cp src/Makevars.win.in "$work/windows/src"
(cd "$work/windows" && CARLO_CXX=x86_64-w64-mingw32-g++-posix sh "$root/configure.win")
windows_flags=$(sed -n 's/^PKG_CXXFLAGS = [^ ]*//p' "$work/windows/src/Makevars.win")

for compiler in aarch64-linux-gnu-g++ x86_64-w64-mingw32-g++-posix; do
  echo "Building with $compiler"
  mkdir "$work/$compiler"
  cd "$work/$compiler"
  case $compiler in *mingw*) flags=$windows_flags ;; *) flags= ;; esac
  # shellcheck disable=SC2086
  ls "$root"/src/math/kernel-tables.cpp "$root"/src/units/*.cpp "$root/tools/core-check.cpp" |
    grep -v /bindings.cpp |
    xargs -P 2 -n 1 "$compiler" -std=c++17 -O2 -Wall -Wextra -Werror -Wno-psabi $flags -c \
      -I"$root/src" -isystem "$work/include"
  "$compiler" -static -pthread ./*.o -o core-check
done

cd "$work/aarch64-linux-gnu-g++"
qemu-aarch64 core-check
# With one instruction to a block and no chaining, QEMU logs a line for each that it runs.
one=-one-insn-per-tb
qemu-aarch64 -h | grep -q -e $one || one=-singlestep
run() { qemu-aarch64 $one -d exec,nochain core-check "$1" 2>&1 | wc -l; }
echo "ARM: $((($(run 11) - $(run 1)) / 10)) instructions for a logistic regression of 532 rows by 8"
aarch64-linux-gnu-objdump -d kernel-tables.o >code
fused=$(grep -cE 'fml[as]\s+v' code)
selects=$(grep -cE '(bsl|bit|bif)\s+v' code)
echo "ARM: the kernels have $fused fused vector products and $selects vector selects"

# Wine's stack may happen to be aligned, so the code is read as well as run.
cd "$work/x86_64-w64-mingw32-g++-posix"
if x86_64-w64-mingw32-objdump -d kernel-tables.o | grep -E 'vmov(ap|dqa).*ymm'; then exit 1; fi
WINEPREFIX=$work/wine WINEDEBUG=-all wine core-check.exe

cd "$work"
sh "$root/tools/build.sh" --no-build-vignettes
printf 'CXX17 = clang++\nCXX17FLAGS = -O2 -Wall\n' >Makevars
R_MAKEVARS_USER=$work/Makevars MAKEFLAGS="-s -j2" R CMD INSTALL --library=clang carlo_*.tar.gz
cd "$root"
R_LIBS=$work/clang:${R_LIBS:-} Rscript tools/test.R
