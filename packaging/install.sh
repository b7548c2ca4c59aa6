#!/bin/sh
# Usage, from the repository's root: packaging/install.sh BINARY MAN_DIR PREFIX
# Lays out keyhaul under PREFIX. The tarball and the .deb hold the same tree.
set -eu
umask 022
binary=$1 man_dir=$2 prefix=$3
share=$prefix/share

mkdir -p "$prefix/bin" "$share/man/man1" "$share/doc/keyhaul" \
  "$share/bash-completion/completions" "$share/zsh/site-functions" "$share/fish/vendor_completions.d"
install -m 755 "$binary" "$prefix/bin/keyhaul"
install -m 644 "$man_dir"/*.1 "$share/man/man1"
install -m 644 LICENSE "$share/doc/keyhaul"
"$binary" completion bash >"$share/bash-completion/completions/keyhaul"
"$binary" completion zsh >"$share/zsh/site-functions/_keyhaul"
"$binary" completion fish >"$share/fish/vendor_completions.d/keyhaul.fish"
