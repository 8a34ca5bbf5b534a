#!/usr/bin/env bash
# Builds a real Dockerfile and loads the image into the test cluster. Without Docker no registry is at hand,
# so the Dockerfile's BASE is then a stand-in: the given image, or one made from this checkout's own Node.
# usage: [BUILD_CONTEXT=FOLDER] images.sh TAG DOCKERFILE [BASE]
set -euo pipefail
HERE=$(cd "$(dirname "$0")" && pwd)
ROOT=$(cd "$HERE/../.." && pwd)
CONTEXT=${BUILD_CONTEXT:-$ROOT}
if [ "${PARZEN_CLUSTER:-}" = kind ]; then
  docker build --quiet --tag "$1" --file "$CONTEXT/$2" "$CONTEXT"
  exec kind load docker-image --name parzen "$1"
fi

NODE=$(realpath "$ROOT/node_modules/.bin/node")
NODE_BASE=localhost/node-stand-in:$("$NODE" --version)
export BUILDAH_ISOLATION=chroot
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

make_node_base() {
  local root=$work/root npm container
  npm=$(dirname "$(dirname "$(realpath "$(command -v npm)")")")
  "$HERE/cluster.sh" rootfs "$root" "$NODE"
  mkdir -p "$root/usr/local/bin" "$root/usr/local/lib" "$root/usr/bin"
  mv "$root$NODE" "$root/usr/local/bin/node"
  cp -rL "$npm" "$root/usr/local/lib/npm"
  ln -s ../lib/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
  ln -s ../lib/npm/bin/npx-cli.js "$root/usr/local/bin/npx"
  ln -sf /bin/env "$root/usr/bin/env"
  cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/"
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$root" /
  buildah config --env PATH=/usr/local/bin:/bin --env NODE_EXTRA_CA_CERTS=/etc/ca-certificates.crt \
    --env "npm_config_registry=$(npm config get registry)" --env npm_config_audit=false \
    --env npm_config_prefer_offline=true --env npm_config_update_notifier=false "$container"
  buildah commit --quiet --rm "$container" "$NODE_BASE"
}

base=${3:-$NODE_BASE}
[ "$base" != "$NODE_BASE" ] || buildah inspect --type image "$base" >/dev/null 2>&1 || make_node_base >/dev/null
buildah build --layers --pull=false --network host --volume "$(npm config get cache):/root/.npm" \
  --build-arg "BASE=$base" --tag "$1" --file "$CONTEXT/$2" "$CONTEXT" >"$work/log" 2>&1 || { cat "$work/log" >&2 && exit 1; }
buildah push --quiet "$1" "docker-archive:$work/image.tar:$1"
"$HERE/cluster.sh" import "$work/image.tar" "$1"
