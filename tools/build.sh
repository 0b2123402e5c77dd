#!/bin/sh
# R CMD build, into the working directory. It copies a whole folder before it reads .Rbuildignore,
# so it is given one without the libraries and the Debian root.
set -eu
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
mkdir "$copy/carlo"
tar -C "$(dirname "$0")/.." -cf - --exclude=.git --exclude=.rlib --exclude=.current \
  --exclude='*.o' --exclude='*.so' . | tar -C "$copy/carlo" -xf -
R CMD build "$@" "$copy/carlo"
