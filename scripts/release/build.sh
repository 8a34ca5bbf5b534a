#!/usr/bin/env bash
# Builds a release of the last commit into release/, and tries it out. Its version is that of package.json.
# usage: build.sh [IMAGE_REPOSITORY], which the chart then installs by default.
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD
out=$root/release
repository=${1:-}

fail() {
  echo "release: $*" >&2
  exit 1
}

command -v helm >/dev/null || fail "there is no helm on PATH: install it from helm.sh"
[[ $repository =~ ^([a-z0-9][a-z0-9._:/-]*)?$ ]] || fail "$repository is no image repository: give HOST/PATH/parzen, in lower case"
git diff --quiet HEAD || fail "a release is built from the last commit: commit or stash your changes"
tools=$(scripts/python-env.sh release python/requirements-build.txt scripts/release/requirements.txt)/bin

# A fresh copy keeps untracked files and the outputs of earlier builds out of the packages.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/source" "$work/metafiles" "$work/built" "$work/release"
git archive HEAD | tar -x -C "$work/source"
cd "$work/source"
export PARZEN_METAFILES=$work/metafiles
node scripts/install.js
node=$PWD/node_modules/.bin/node
"$node" scripts/generate.ts --check
version=$("$node" --print 'require("./package.json").version')

(cd python && "$tools/hatchling" build --target wheel --directory "$work/built")
if [ "$(uname)" = Darwin ]; then
  # A tag can name only a major version of macOS, so the minimum that Node states is rounded up.
  major=$(otool -l "$node" | awk '$1 == "minos" { print int($2) + ($2 > int($2)); exit }')
  [ -n "$major" ] || fail "cannot tell which macOS $node needs"
  "$tools/wheel" tags --remove --platform-tag "macosx_${major}_0_$(uname -m)" "$work"/built/*.whl
  mv "$work"/built/*.whl "$work/release"
else
  # auditwheel refuses the tag if the Node in the wheel needs newer system libraries than the tag promises.
  PATH=$tools:$PATH auditwheel repair --only-plat --plat "manylinux_2_28_$(uname -m)" --wheel-dir "$work/release" "$work"/built/*.whl
fi

npm pack --loglevel=error --pack-destination "$work/release"

if [ -n "$repository" ]; then
  sed -e '/# No image is published/d' -e "s|repository: localhost/parzen|repository: $repository|" charts/parzen/values.yaml >"$work/values.yaml"
  mv "$work/values.yaml" charts/parzen/values.yaml
fi
helm package charts/parzen --destination "$work/built"
# Helm and npm would give their files the same name.
mv "$work/built/parzen-$version.tgz" "$work/release/parzen-chart-$version.tgz"

"$node" scripts/release/sbom.js "$work/metafiles" "$work/release/parzen-$version.cdx.json"

scripts/release/check.sh "$work/release" "$version" "${repository:-localhost/parzen}"
rm -rf "$out"
mv "$work/release" "$out"
printf '\nBuilt and tried out, in %s:\n' "$out"
ls "$out"
