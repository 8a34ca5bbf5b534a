#!/usr/bin/env bash
# Gives cluster.sh's cluster a stock Python, as local/python:latest: this machine's own version, with pip.
# Like python:X.Y-slim, it has no other package, no OpenMP runtime, and none of the X11 libraries that Tk would bring.
# With a name, it makes local/pytorch:latest or local/ray:dev, from conda-forge's builds for CPUs. That needs micromamba.
# It ends by printing the folder of the image's files. For Spark it makes only those: addon.sh makes an image of them.
# usage: python-image.sh [pytorch | ray | spark]
set -euo pipefail
HERE=$(cd "$(dirname "$0")" && pwd)
VERSION=$(python3 -c 'import sysconfig; print(sysconfig.get_python_version())')
NAME=${1:-python}
ROOT=$HOME/.cache/parzen/images/$NAME-$VERSION
PREFIX=$ROOT.prefix
# The stock image is made again when this script changes. The others take minutes, and are kept.
RECIPE=$([ "$NAME" != python ] || cksum <"$0")

stock() {
  local library
  library=$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')
  mkdir -p "$PREFIX/bin" "$PREFIX/lib/python$VERSION"
  cp -L "$(python3 -c 'import sys; print(sys._base_executable)')" "$PREFIX/bin/python3"
  ln -s python3 "$PREFIX/bin/python"
  tar -C "$library" -c --exclude={./site-packages,./test,./idlelib,'./config-*','_tkinter*','*.opt-?.pyc'} . | tar -xC "$PREFIX/lib/python$VERSION"
  python3 -m pip install --quiet --root-user-action ignore --target "$PREFIX/lib/python$VERSION/site-packages" pip
}

conda() {
  micromamba create --quiet --yes --prefix "$PREFIX" --override-channels --channel conda-forge "python=$VERSION" "$@"
  grep -lIr "$PREFIX/" "$PREFIX/bin" | xargs sed -i "s|$PREFIX|/usr/local|"
  rm -rf "${PREFIX:?}"/{include,share,lib/jvm/jmods} "$PREFIX/lib/python$VERSION/site-packages/torch/"{include,test}
}

make_root() {
  rm -rf "$ROOT" "$PREFIX"
  case $NAME in
    python) stock ;;
    pytorch) conda 'pytorch=*=cpu_generic*' numpy ;;
    ray) conda ray-default bash wget ;;
    spark) conda pyspark=4.0 openjdk=17 bash ;;
    *) sed -n 's/^# usage/usage/p' "$0" >&2 && exit 2 ;;
  esac
  "$HERE/cluster.sh" rootfs "$ROOT" "$PREFIX"
  mkdir -p "$ROOT/usr" "$ROOT/root"
  mv "$ROOT$PREFIX" "$ROOT/usr/local"
  # What wheels expect of any Linux.
  ldconfig -p | sed -nE 's#^\s+lib(stdc\+\+|gcc_s|m|dl|rt|pthread|util|z)\.so\.[0-9]+ .* => ##p' | xargs cp -nL --parents -t "$ROOT"
  find "$ROOT" -name 'libpython*.so.*' ! -path "$ROOT/usr/local/*" -exec mv {} "$ROOT/usr/local/lib/" \;
  echo root:x:0:0::/root:/bin/sh >"$ROOT/etc/passwd"
  if [ -e "$ROOT/usr/local/bin/bash" ]; then
    mkdir -p "$ROOT/usr/bin" && ln -sf /bin/busybox "$ROOT/usr/bin/env" && ln -s /usr/local/bin/bash "$ROOT/bin/bash"
  fi
  [ "$NAME" != python ] || find "$ROOT" -name 'libgomp*' -delete
  rm -r "$PREFIX"
  echo "$RECIPE" >"$ROOT.done"
}

[ -e "$ROOT.done" ] && [ "$(cat "$ROOT.done")" = "$RECIPE" ] || make_root >&2
[ "$NAME" != spark ] || exec echo "$ROOT"
# The submitters that KubeRay adds name no pull policy, and would pull the tag latest.
[ "$NAME" = ray ] && tag=dev || tag=latest
"$HERE/cluster.sh" image "local/$NAME:$tag" "$ROOT" '{"Env": ["PATH=/usr/local/bin:/bin", "LD_LIBRARY_PATH=/usr/local/lib", "LANG=C.UTF-8"]}' >&2
echo "$ROOT"
