#!/bin/bash
# Installs a clone of the last commit, by `make install` and as a Debian package, deletes the clone, and uses both.
set -euo pipefail
project=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset AMBIGRAD_DATA MAKEFLAGS MAKELEVEL

fail() {
    echo "install.sh: $*" >&2
    exit 1
}

git clone --quiet "file://$project" "$work/clone"
(
    cd "$work/clone"
    export CCACHE_BASEDIR=$PWD
    make install PREFIX="$work/prefix"
    make deb
    make install DESTDIR="$work/staged here" PREFIX=/opt/ambigrad
    [ -x "$work/staged here/opt/ambigrad/bin/ambigrad" ] || fail "DESTDIR was not used"
    touch "$work/staged here/opt/ambigrad/share/ambigrad/configs/mine.json"
    make uninstall DESTDIR="$work/staged here" PREFIX=/opt/ambigrad
    left=$(find "$work/staged here" -not -type d -printf '%f')
    [ "$left" = mine.json ] || fail "uninstalling should leave the user's file alone, and left: $left"
) >"$work/make.log"
dpkg-deb --extract "$work"/clone/build/ambigrad_*.deb "$work/package"
dpkg-checkbuilddeps -I -d "$(dpkg-deb --field "$work"/clone/build/ambigrad_*.deb Depends)" /dev/null
rm -rf "$work/clone"
mkdir "$work/elsewhere"
cd "$work/elsewhere"

# A voice-like buzz from 60 degrees to the left.
"$PYTHON" - <<'TEXT'
import numpy as np, soundfile
time = np.arange(16000) / 16000
voice = sum(np.sin(2 * np.pi * k * (120 * time + 15 * time**2)) / k for k in range(1, 40)) * np.sin(3 * np.pi * time) ** 2
soundfile.write("talker.wav", 0.1 * np.outer(voice, [1, np.sqrt(0.75), 0, 0.5]), 16000, subtype="FLOAT")
TEXT

for root in "$work/prefix" "$work/package/usr"; do
    rm -rf run
    "$root/bin/ambigrad" train demo -o run --set train.steps=2 --set train.batch=2 --set train.statistics_examples=2 \
        --set data.train.rooms.count=1 --set data.rooms.count=1 --set data.valid.count=1 >train.log 2>&1 || fail "$(cat train.log)"
    "$root/bin/ambigrad" locate talker.wav --model doa-one --json |
        "$PYTHON" -c 'import json, sys; sys.exit(abs(json.load(sys.stdin)["sources"][0]["azimuth"] - 60) > 10)' ||
        fail "$root did not find the talker"
    MANWIDTH=100 man --warnings -M "$root/share/man" ambigrad >page.txt 2>warnings.txt
    if [ -s warnings.txt ] || ! grep -q -- '--method banded|focuss' page.txt; then
        fail "the man page is faulty: $(cat warnings.txt)"
    fi
done

# Every script that the manual names is installed, unless it is one for working on ambigrad itself.
grep -rohE --exclude={architecture,performance,python}.md 'scripts/[a-z_/.-]*[a-z]\b' "$work/package/usr/share/doc/ambigrad/docs" |
    grep -v portability/ | sort -u | while read -r script; do
    [ ! -f "$project/$script" ] || [ -f "$work/package/usr/share/ambigrad/$script" ] || fail "the package lacks $script"
done
PATH=$work/package/usr/bin:$PATH env -u AMBIGRAD_PROGRAM "$PYTHON" -B \
    "$work/package/usr/share/ambigrad/scripts/experiments/score_checkpoints.py" --help | tr -s ' \n' ' ' | grep -qF '(default: ambigrad)' ||
    fail "the installed scripts do not use the installed program"

completes() { # the expected words, then the command line
    local expected=$1
    shift
    COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
    _ambigrad
    [ "${COMPREPLY[*]}" = "$expected" ] || fail "\"$*\" completes to \"${COMPREPLY[*]}\", not \"$expected\""
}
# shellcheck source=/dev/null
source "$work/prefix/share/bash-completion/completions/ambigrad"
completes upscale ambigrad ups
completes --method ambigrad upscale in.wav --me
completes focuss ambigrad upscale in.wav --method f

export PKG_CONFIG_PATH=$work/prefix/lib/pkgconfig LD_LIBRARY_PATH=$work/prefix/lib
[ "$("$work/prefix/bin/ambigrad" --version)" = "ambigrad $(pkg-config --modversion ambigrad)" ] || fail "the versions differ"
declared=$(cat "$work"/prefix/include/ambigrad/*.h | grep '^AMBIGRAD_API' | grep -oE 'ambigrad_[a-z0-9_]+\(' | tr -d '(' | sort)
for exported in "$(nm -D --defined-only "$work/prefix/lib/libambigrad.so")" "$(nm -g --defined-only "$work/prefix/lib/libambigrad.a")"; do
    diff <(awk 'NF == 3 { print $3 }' <<<"$exported" | sort) - <<<"$declared" || fail "the exports are not the headers' functions"
done

examples=$work/prefix/share/doc/ambigrad/examples
read -ra shared <<<"$(pkg-config --cflags --libs ambigrad)"
read -ra static <<<"$(pkg-config --static --cflags --libs ambigrad | sed 's/-lambigrad/-l:libambigrad.a/')"
cc -std=c99 -Wall -Wextra -Wpedantic -Werror "$examples/run_model.c" -o run_model "${shared[@]}" -lsndfile
cc -std=c99 -Wall -Wextra -Wpedantic -Werror "$examples/train_network.c" -o train_network "${static[@]}"
if ldd run_model train_network | grep -E 'hdf5|cairo|mpi\.'; then
    fail "the library needs more than it should"
fi
./run_model "$(pkg-config --variable=modeldir ambigrad)/doa-one.safetensors" talker.wav >sources.txt
awk 'NR == 1 { found = $5 > 50 && $5 < 70 } END { exit !found }' sources.txt || fail "the example heard: $(cat sources.txt)"
cc -std=c99 -Wall -Wextra -Wpedantic -Werror "$examples/live.c" -o live "${shared[@]}"
head -c $((16 * 1234)) /dev/zero | ./live "$(pkg-config --variable=modeldir ambigrad)/separate-live.safetensors" 30 10 >live.raw
[ "$(wc -c <live.raw)" -eq $((4 * 1234)) ] || fail "the live example does not give a sample for each frame"
./train_network >/dev/null
echo "both installations work without their checkout"
