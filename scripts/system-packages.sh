#!/bin/sh
# Installs what is missing of the system's part of the set-up, as root on Debian or Ubuntu.
# Anywhere else it prints the line to run, and fails if the job cannot go on without it.
#
# Usage: system-packages.sh venv | demo | test
set -eu

[ "$(uname)" = Linux ] || exit 0
PATH="$PATH:/sbin:/usr/sbin"
job="$1"
display="${DISPLAY:-}${WAYLAND_DISPLAY:-}"
missing=""
needed=""

# lacks PACKAGE: note it, and that the job needs it unless it is the demo with no window to open.
lacks() {
    missing="$missing $1"
    if [ "$job" != demo ] || [ -n "$display" ]; then needed=yes; fi
}

if [ "$job" = venv ]; then
    python="${PYTHON:-python3}"
    "$python" -c 'import ensurepip' 2>/dev/null ||
        lacks "$("$python" -c 'import sys; print("python%d.%d-venv" % sys.version_info[:2])')"
else
    libraries="$(ldconfig -p 2>/dev/null || true)"
    while read -r library package; do
        case "$libraries" in *"$library "*) ;; *) lacks "$package" ;; esac
    done <<LIST
libGL.so.1 libgl1
libEGL.so.1 libegl1
libglib-2.0.so.0 libglib2.0-0
libdbus-1.so.3 libdbus-1-3
libexpat.so.1 libexpat1
libfontconfig.so.1 libfontconfig1
libxkbcommon-x11.so.0 libxkbcommon-x11-0
libxcb-cursor.so.0 libxcb-cursor0
libxcb-icccm.so.4 libxcb-icccm4
libxcb-image.so.0 libxcb-image0
libxcb-keysyms.so.1 libxcb-keysyms1
libxcb-render-util.so.0 libxcb-render-util0
libxcb-shape.so.0 libxcb-shape0
libxcb-xinerama.so.0 libxcb-xinerama0
LIST
    [ -n "$(ls /usr/lib*/dri /usr/lib/*/dri 2>/dev/null)" ] || lacks libgl1-mesa-dri
    [ -n "$(ls /usr/share/fonts 2>/dev/null)" ] || lacks fonts-dejavu-core
    if [ -z "$display" ]; then
        command -v xvfb-run >/dev/null || lacks xvfb
        command -v xauth >/dev/null || lacks xauth
    fi
fi
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
    # Other systems name and place these differently, so they may be there all the same.
    echo "These may be missing; install your system's equivalents of Debian's:$missing" >&2
    exit 0
fi
if [ "$(id -u)" = 0 ]; then
    # shellcheck disable=SC2086
    apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing &&
        exit 0
fi
printf 'Some system packages are missing. Install them with:\n\n    %s\n\n' \
    "sudo apt-get update && sudo apt-get install -y$missing" >&2
[ -z "$needed" ]
