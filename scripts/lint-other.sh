#!/usr/bin/env bash
# Checks every tracked Python file with Ruff and mypy, every shell script with ShellCheck, and the workflows with actionlint.
# It also checks that the Python reference follows the docstrings.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$(scripts/python-env.sh lint scripts/requirements-lint.txt)/bin:$PATH

python=() sources=() shell=()
while IFS= read -r -d '' file; do
  [ -f "$file" ] || continue
  case /$file in
    */test/*.py | */tests*/*.py | */test_*.py | */fixtures/*.py | *.ipynb) python+=("$file") ;;
    *.py) python+=("$file") && sources+=("$file") ;;
    *.sh | /.ci/run) shell+=("$file") ;;
  esac
done < <(git ls-files -z)

status=0
ruff check --quiet "${python[@]}" || status=1
ruff format --quiet --diff "${python[@]}" || status=1
# One folder at a time, since several hold a train.py, and scripts import their neighbours.
while IFS= read -r folder; do
  files=()
  for file in "${sources[@]}"; do [ "$(dirname "$file")" != "$folder" ] || files+=("$file"); done
  mypy --no-error-summary "${files[@]}" || status=1
done < <(for file in "${sources[@]}"; do dirname "$file"; done | sort -u)
python scripts/python_reference.py --check || status=1
shellcheck --external-sources "${shell[@]}" || status=1
go run github.com/rhysd/actionlint/cmd/actionlint@v1.7.12 || status=1
[ $status != 0 ] || echo "Checked ${#python[@]} Python files, ${#shell[@]} shell scripts and the workflows."
exit $status
