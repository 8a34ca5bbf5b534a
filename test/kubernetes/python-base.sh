#!/usr/bin/env bash
# Prints the name of a stand-in for python:3.11-slim-bookworm, to give images.sh as BASE, and makes it first if need be.
# It is Debian with Python and pip in /usr/local, and it reaches the package registries as this machine does.
set -euo pipefail
IMAGE=localhost/python-stand-in:bookworm
echo "$IMAGE"
[ "${PARZEN_CLUSTER:-}" != kind ] || exit 0 # With kind, Docker pulls the real image.
! buildah inspect --type image "$IMAGE" >/dev/null 2>&1 || exit 0

exec >&2
"$(dirname "$0")/../../scripts/apt-install.sh" mmdebstrap
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
# shellcheck disable=SC2016 # These are apt's fields, not the shell's.
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
# shellcheck disable=SC2016 # mmdebstrap gives its hooks the new root as $1.
mmdebstrap --quiet --variant=apt --include=python3-venv,ca-certificates --dpkgopt=force-unsafe-io \
  --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
  --customize-hook='chroot "$1" python3 -m venv /usr/local' \
  --customize-hook='cp -rL /usr/local/share/ca-certificates "$1/usr/local/share" && chroot "$1" update-ca-certificates' \
  bookworm "$work/root.tar" ${mirror:+"deb $mirror bookworm main"}
index=${PIP_INDEX_URL:-$(python3 -m pip config get global.index-url 2>/dev/null || true)}
container=$(buildah from scratch)
buildah add --quiet "$container" "$work/root.tar" / >/dev/null
buildah config --env PATH=/usr/local/bin:/usr/sbin:/usr/bin --env LANG=C.UTF-8 --env PIP_DISABLE_PIP_VERSION_CHECK=1 \
  --env PIP_CERT=/etc/ssl/certs/ca-certificates.crt ${index:+--env "PIP_INDEX_URL=$index"} "$container"
buildah commit --quiet --rm "$container" "$IMAGE" >/dev/null
