#!/bin/sh
# Runs a command on a recent R, in a Debian root that the first run makes. The command sees a copy
# of this checkout, which keeps its own objects and library from one run to the next.
set -eu
suite=trixie
root=${CARLO_CURRENT:-$(pwd)/.current}
if [ "$(id -u)" -ne 0 ]; then
  echo "Making and entering $root needs root." >&2
  exit 1
fi
command -v rsync >/dev/null || sh tools/apt-install.sh rsync

# The mounts live in a namespace of their own, so they end with the command.
enter() {
  # shellcheck disable=SC2016
  unshare --mount --propagation private sh -ec '
    mount -t proc proc "$0/proc"
    mount --rbind /dev "$0/dev"
    mount --rbind /sys "$0/sys"
    exec chroot "$0" env -u R_LIBS -u MAKEFLAGS -u MAKELEVEL -u TMPDIR HOME=/root LC_ALL=C.UTF-8 \
      PATH=/usr/sbin:/usr/bin OPENBLAS_NUM_THREADS=1 CARLO_NEEDS=/usr/local/lib/R/site-library \
      CARLO_STAN_CACHE=/var/cache/carlo-stan "$@"' "$root" "$@"
}

debian_source() {
  apt-get update -qq
  # shellcheck disable=SC2016
  apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1
}

if [ ! -e "$root/.bootstrapped" ]; then
  command -v debootstrap >/dev/null || sh tools/apt-install.sh debootstrap
  source=$(debian_source)
  if [ -z "$source" ]; then
    echo "This machine's apt has no Debian source to make $root from." >&2
    exit 1
  fi
  echo "Making a Debian $suite root in $root"
  unshare --mount --propagation private \
    debootstrap --variant=minbase --include=ca-certificates "$suite" "$root" "$source" >/dev/null
  touch "$root/.bootstrapped"
fi

# The root reaches the network as this machine does.
for file in /etc/resolv.conf /etc/hosts /etc/ssl/certs/ca-certificates.crt; do
  if [ -e "$file" ]; then cp -L "$file" "$root$file"; fi
done

copy=/checkouts/$(pwd | cksum | cut -d ' ' -f 1)
mkdir -p "$root$copy"
# By content and with new times, so that make rebuilds what changed and nothing else.
rsync -rl --checksum --delete --exclude=/.git --exclude-from=.gitignore ./ "$root$copy"
if [ -d "${CARLO_POSTERIORS:-}" ]; then
  rsync -rL --checksum --delete "$CARLO_POSTERIORS/" "$root/posteriors"
  large=$(dirname "$CARLO_POSTERIORS")/large-posteriors
  if [ -d "$large" ]; then rsync -rL --checksum --delete "$large/" "$root/large-posteriors"; fi
  export CARLO_POSTERIORS=/posteriors
fi

if [ ! -e "$root/.installed" ]; then
  enter sh "$copy/tools/apt-install.sh" r-base-dev r-recommended libopenblas0-pthread procps
  touch "$root/.installed"
fi
status=0
enter env -C "$copy" "$@" || status=$?
cmp -s "$root$copy/inst/bench/results.csv" inst/bench/results.csv ||
  case "$*" in "make bench"*) cp "$root$copy/inst/bench/results.csv" inst/bench ;; esac
exit $status
