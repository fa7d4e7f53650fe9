#!/bin/sh
# The layering check passes a sound tree, and finds each kind of fault.
set -eu
checker=$PWD/scripts/lint/layers.py
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
mkdir base autograd infer data cli
touch base/error.h autograd/tape.h cli/progress.h
echo '#include "autograd/tape.h"' >infer/model.h
printf '#include "base/error.h"\n#include <hdf5.h>\n' >data/sound.c
"$PYTHON" "$checker"

refuses() {
    echo "#include $2" >"$1"
    if "$PYTHON" "$checker" 2>report || ! grep -q "^$1:1: " report; then
        echo "the check missed $2 in $1" >&2
        exit 1
    fi
    rm "$1"
}
refuses base/up.c '"autograd/tape.h"'
refuses data/around.c '"../cli/progress.h"'
refuses data/tape.c '"infer/model.h"'
refuses infer/heavy.c '<hdf5.h>'
refuses data/draws.c '<cairo.h>'
