#!/usr/bin/env bash
# Unpack Debian's Python for arm64 into a folder, with FOLDER/python to run it under qemu.
# apt keeps its lists in that folder too, so this needs no root and changes nothing outside it.
set -euo pipefail
mkdir -p "$1"/apt/{lists,archives}/partial
folder=$(cd "$1" && pwd)
touch "$folder/apt/status"
apt=(
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
    -o Dir::State="$folder/apt" -o Dir::State::status="$folder/apt/status"
    -o Dir::Cache="$folder/apt" -o APT::Sandbox::User="$(id -un)"
)
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends python3.11 libpython3.11-dev libstdc++6
for package in "$folder"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$folder"; done

# Python takes this script for sys.executable, so the processes that it starts are emulated too.
cat >"$folder/python" <<END
#!/bin/sh
exec qemu-aarch64 -cpu cortex-a72 -L "$folder" -E PYTHONHOME="$folder/usr" -0 "$folder/python" \\
    "$folder/usr/bin/python3.11" "\$@"
END
chmod +x "$folder/python"
