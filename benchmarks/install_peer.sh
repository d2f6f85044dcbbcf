#!/usr/bin/env bash
# Installs face_recognition on a dlib compiled with OpenBLAS, in a venv of its own. It takes about ten minutes.
# The dlib-bin wheel has no BLAS, and would flatter us. On Debian: apt-get install g++ cmake libopenblas-dev
set -euo pipefail
venv=${1:-.venv-peer}
python3 -m venv "$venv"
"$venv/bin/pip" install --no-binary dlib dlib face_recognition 'setuptools<81'
"$venv/bin/python" -c 'import dlib, sys; sys.exit(0 if dlib.DLIB_USE_BLAS else "dlib found no BLAS: install OpenBLAS, and run this again")'
