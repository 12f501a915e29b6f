#!/bin/sh
# Puts poseapp into this user's menu of programs, and lets it open .pose files.
set -eu

here=$(cd -- "$(dirname -- "$0")" && pwd -P)
program=$(dirname -- "$here")/poseapp
case ${XDG_DATA_HOME:-} in
    /*) data=$XDG_DATA_HOME ;;
    *) data=$HOME/.local/share ;;
esac
entry=$data/applications/poseapp.desktop
type=$data/mime/packages/poseapp.xml
icon=$data/icons/hicolor/scalable/apps/poseapp.svg

case $* in
    "")
        if [ ! -f "$program" ] || [ ! -x "$program" ]; then
            echo "There is no program $program; run this script from the built folder." >&2
            exit 1
        fi
        mkdir -p "${entry%/*}" "${type%/*}" "${icon%/*}"
        # An entry escapes what is special within quotes, then every backslash, and doubles %.
        quoted=$(printf '%s' "$program" | sed -e 's/["`$\\]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
        { grep -v '^Exec=' "$here/poseapp.desktop"; printf 'Exec="%s" %%f\n' "$quoted"; } > "$entry"
        cat "$here/poseapp.xml" > "$type"
        cat "$here/poseapp.svg" > "$icon"
        outcome="Registered $program. Run this again if you move its folder."
        ;;
    --remove)
        rm -f "$entry" "$type" "$icon"
        outcome="Removed poseapp from the menu. Its folder and your projects are untouched."
        ;;
    *)
        echo "usage: $0 [--remove]" >&2
        exit 2
        ;;
esac

refresh() {
    if ! command -v "$1" > /dev/null; then
        echo "There is no $1, so .pose files may not open by a click; install $3." >&2
    elif [ -d "$2" ]; then
        "$1" "$2"
    fi
}
if [ -d "${type%/*}" ]; then
    refresh update-mime-database "$data/mime" shared-mime-info
fi
refresh update-desktop-database "$data/applications" desktop-file-utils
echo "$outcome"
