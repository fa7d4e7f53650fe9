#!/bin/bash
# The kernel harness passes, and has a case for every file in kernels/isa/.
set -euo pipefail
report=$("$AMBIGRAD_BUILD/check-kernels") || {
    echo "$report"
    exit 1
}
for file in kernels/isa/*.c; do
    grep -q "^$(basename "$file" .c) " <<<"$report" || {
        echo "$file has no case in scripts/kernels/" >&2
        exit 1
    }
done
echo "$(wc -l <<<"$report") cases agree with portable C"
