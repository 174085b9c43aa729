#!/bin/sh
# Makes a virtual environment in $1 with svocert and its development tools, and what they build on.
set -eu
venv=$1
python=${PYTHON:-python3}

"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    { echo "svocert needs Python 3.11 or later; name one with: make PYTHON=python3.12" >&2; exit 1; }

if command -v brew >/dev/null 2>&1; then
    export CFLAGS="-I$(brew --prefix)/include ${CFLAGS:-}" LDFLAGS="-L$(brew --prefix)/lib ${LDFLAGS:-}"
fi

ready() {
    include=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
    "$python" -c 'import ensurepip' 2>/dev/null &&
        printf '#include <Python.h>\n#include <gmp.h>\n#include <cddlib/setoper.h>\n' |
        ${CC:-cc} ${CFLAGS:-} -I"$include" -E - >/dev/null 2>&1
}

if ! ready; then
    if command -v apt-get >/dev/null 2>&1; then
        sudo=$([ "$(id -u)" = 0 ] || echo sudo)
        packages="gcc libc6-dev libcdd-dev libgmp-dev"
        case $("$python" -c 'import sys; print(sys.base_prefix)') in
            /usr) packages="$packages python3-dev python3-venv" ;;
        esac
        echo "Installing $packages"
        $sudo apt-get update -qq
        $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $packages
    elif command -v brew >/dev/null 2>&1; then
        brew install cddlib gmp
    fi
fi
ready || {
    echo "Install a C compiler and the headers of Python, cddlib and GMP, then run make again." >&2
    echo "On Fedora: dnf install gcc python3-devel cddlib-devel gmp-devel" >&2
    exit 1
}

"$python" -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --no-compile --disable-pip-version-check --editable '.[dev]'
