#!/bin/sh
# Runs the tests, the fuzzed ones included, under GCC's sanitizers. The first finding ends the run.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
(cd "$work" && sh "$root/tools/build.sh" --no-build-vignettes)
compiler=$(R CMD config CXX17)

export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 TSAN_OPTIONS=halt_on_error=1
# GCC's runtime can misread the size of a library's thread-local storage under a recent glibc.
TSAN_OPTIONS=$TSAN_OPTIONS:intercept_tls_get_addr=0
export UBSAN_OPTIONS=print_stacktrace=1 CARLO_FUZZ="${CARLO_FUZZ:-400}"
for CARLO_SANITIZER in ${SANITIZERS:-address,undefined thread}; do
  export CARLO_SANITIZER
  library=$work/$CARLO_SANITIZER
  mkdir "$library"
  flags="-fsanitize=$CARLO_SANITIZER -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS"
  printf 'CXX17FLAGS = -O1 -g1 %s\nLDFLAGS += %s\n' "$flags" "$flags" >"$work/Makevars"
  R_MAKEVARS_USER=$work/Makevars MAKEFLAGS="-s -j2" \
    R CMD INSTALL --no-test-load --library="$library" "$work"/carlo_*.tar.gz
  runtime=libasan.so
  if [ "$CARLO_SANITIZER" = thread ]; then runtime=libtsan.so; fi
  preload="$($compiler -print-file-name=$runtime):$($compiler -print-file-name=libstdc++.so)"
  # R itself is not instrumented, so the runtime has to be loaded first, into R alone. It also needs
  # a fixed address layout.
  R_LIBS=$library:${R_LIBS:-} R CMD setarch -R env LD_PRELOAD="$preload" "$(R RHOME)/bin/exec/R" \
    --no-echo -e 'Sys.unsetenv("LD_PRELOAD");source("tools/test.R")' --args "$@"
done
