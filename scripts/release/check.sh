#!/usr/bin/env bash
# Installs and uses each file of a release as a user would, outside the checkout.
# usage: check.sh FOLDER VERSION IMAGE_REPOSITORY
set -euo pipefail
release=$(cd "$1" && pwd)
version=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

expect() {
  [ "$2" = "$3" ] || { echo "release: $1 is \"$2\", and should be \"$3\"" >&2 && exit 1; }
}

python3 -m venv venv
venv/bin/pip install --quiet --disable-pip-version-check "$release"/*.whl
# With this PATH, the wheel has only its own Node.
expect "the wheel's version" "$(PATH=$work/venv/bin parzen --version)" "$version"
best=$(PATH=$work/venv/bin python -c 'import parzen
print(parzen.tune(lambda params: params["x"], {"x": [3, 1, 2]}, max_trials=3).best.params["x"])')
expect "the best value that the wheel finds" "$best" 1

echo '{ "private": true }' >package.json
npm install --no-audit --no-fund --loglevel=error "$release/parzen-$version.tgz"
expect "the npm package's version" "$(node_modules/.bin/parzen --version)" "$version"
node_modules/.bin/parzen run node_modules/parzen/examples/penguins/job.yaml >log 2>&1 || { cat log && exit 1; }

chart=$release/parzen-chart-$version.tgz
expect "the chart's version" "$(helm show chart "$chart" | awk '$1 == "version:" { print $2 }')" "$version"
images=$(helm template parzen "$chart" | awk '$1 == "image:" && NF == 2 { print $2 }' | tr -d "\"'" | sort -u)
expect "the chart's image" "$images" "$3:$version"

# The wheel's licence notices are gathered apart from the SBOM, and name every package that is bundled.
unlisted=$(
  venv/bin/python - "$release/parzen-$version.cdx.json" <<'PYTHON'
import json, pathlib, re, subprocess, sys
import parzen

engine = pathlib.Path(parzen.__file__).parent / "_engine"
listed = {each["name"]: each["version"] for each in json.load(open(sys.argv[1]))["components"]}
notices = (engine / "LICENSES.txt").read_text() + (engine / "dist/dashboard/main.js").read_text()
bundled = set(re.findall(r"(?:\n----|This script bundles:)\n\n([a-z][\w.-]*)\n\n", notices))
assert {"zod", "echarts"} <= bundled, "the notices could not be read"
node = subprocess.check_output([engine / "node", "--print", "process.versions.node"], text=True).strip()
print(*sorted(bundled - set(listed)), *(["node"] if listed.get("node") != node else []))
PYTHON
)
expect "the list of what is bundled but not in the SBOM" "$unlisted" ""
