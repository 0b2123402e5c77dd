#!/bin/sh
# Installs those of the named Debian packages that exist. Fails if it may not, or if none does.
set -eu
command -v apt-get >/dev/null || exit 1
as_root=
if [ "$(id -u)" -ne 0 ]; then
  sudo -n true 2>/dev/null || exit 1
  as_root="sudo -n"
fi
$as_root apt-get update -qq
found=
for package in "$@"; do
  if apt-cache show "$package" >/dev/null 2>&1; then found="$found $package"; fi
done
[ -n "$found" ] || exit 1
echo "Installing$found"
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $found \
  >/dev/null
