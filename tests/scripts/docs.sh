#!/bin/bash
# Runs the ```sh blocks of README.md and docs/, each page from top to bottom in an empty folder. PAGES picks some.
set -euo pipefail
shopt -s globstar

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/bin"
ln -s "$AMBIGRAD_PROGRAM" "$work/bin/ambigrad"

# A reader has no test data, so the pages get none.
run_page() {
    local page=$1 folder
    folder=$(mktemp -d -p "$work")
    awk '/^ *```/ { inside = !inside && /^ *```sh *$/; next } inside' "$page" >"$folder.sh"
    [ -s "$folder.sh" ] || return 0
    pages=$((pages + 1))
    if ! (cd "$folder" && env -u AMBIGRAD_DATA PATH="$work/bin:$PATH" timeout 300 bash -euxo pipefail "$folder.sh") \
        </dev/null >"$folder.log" 2>&1; then
        echo "$page: a command failed:" >&2
        tail -n 12 "$folder.log" >&2
        return 1
    fi
}

# shellcheck disable=SC2016 # the backticks are Markdown's
printf '```sh\nambigrad no-such-command\ntrue\n```\n' >"$work/broken.md"
pages=0
if run_page "$work/broken.md" 2>/dev/null; then
    echo "a failing block went unnoticed" >&2
    exit 1
fi

pages=0 status=0
for page in ${PAGES:-README.md docs/**/*.md}; do
    run_page "$page" || status=1
done
echo "ran the commands of $pages pages"
[ $pages -gt 0 ] && exit $status
