#!/bin/sh
# usage: assumptions.sh REPORT SOURCE...
# Fails if REPORT, the output of Print Assumptions, has anything but the standard library's real numbers and excluded middle,
# or if a source admits anything. Coq prints an axiom by its short name where its module is imported.
set -eu
report=$1
shift
test -s "$report"
others=$(grep -v '^ ' "$report" | cut -d' ' -f1 | grep -Fvx \
    -e 'Axioms:' \
    -e 'ClassicalDedekindReals.sig_forall_dec' \
    -e 'ClassicalDedekindReals.sig_not_dec' \
    -e 'Classical_Prop.classic' -e 'classic' \
    -e 'functional_extensionality_dep' \
    -e 'FunctionalExtensionality.functional_extensionality_dep' || true)
if [ -n "$others" ]; then
    echo "The theorems rest on more than the real numbers and excluded middle:" $others >&2
    exit 1
fi
if grep -nwE 'Admitted|admit|Axiom|Axioms|Parameter|Conjecture' "$@" >&2; then
    echo "Something is assumed without proof." >&2
    exit 1
fi
