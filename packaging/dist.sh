#!/usr/bin/env bash
# Usage, from the repository's root: packaging/dist.sh STATIC_BINARY MAN_DIR VERSION
# Writes a tarball, a .deb and their checksums to dist.
set -euo pipefail
umask 022
binary=$1 man_dir=$2 version=$3
arch=$(go env GOARCH)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The modules in the binary ask that their licences travel with it.
third_party_licences() {
  {
    echo "Go $(go env GOROOT)"
    go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/keyhaul | sort -u
  } | while read -r module dir; do
    find "$dir/" -maxdepth 1 -type f \( -iname '*licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) | sort |
      while read -r file; do
        printf '\n==== %s: %s ====\n\n' "$module" "${file##*/}"
        cat "$file"
      done
  done
}

name=keyhaul_${version}_linux_$arch
packaging/install.sh "$binary" "$man_dir" "$work/$name"
third_party_licences >"$work/$name/share/doc/keyhaul/THIRD_PARTY_LICENSES"
rm -rf dist
mkdir dist
tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner -czf "dist/$name.tar.gz" "$name"

# Debian has its own places for some of the files, and its own names for some machines.
mkdir -p "$work/deb/DEBIAN"
mv "$work/$name" "$work/deb/usr"
(
  cd "$work/deb/usr/share"
  gzip -9n man/man1/*.1
  mv doc/keyhaul/LICENSE doc/keyhaul/copyright
  mv zsh/site-functions zsh/vendor-completions
)
case $arch in
  386) arch=i386 ;;
  arm) arch=armhf ;;
  ppc64le) arch=ppc64el ;;
esac
# A tilde sorts 1.0.0-rc1 before 1.0.0.
cat >"$work/deb/DEBIAN/control" <<CONTROL
Package: keyhaul
Version: $(tr - '~' <<<"$version")
Architecture: $arch
Maintainer: ${MAINTAINER:-keyhaul <keyhaul@example.com>}
Installed-Size: $(du -sk --apparent-size "$work/deb/usr" | cut -f1)
Recommends: ca-certificates
Section: admin
Priority: optional
Description: move API keys in bulk into Apigee X or hybrid
 keyhaul reads API keys from CSV, JSON and other gateways and creates them in
 Apigee, so that every client keeps its key and exactly the access that it had.
CONTROL
dpkg-deb --root-owner-group -Zgzip --build "$work/deb" "dist/keyhaul_${version}_$arch.deb" >/dev/null

cd dist
sha256sum -- *.tar.gz *.deb | tee SHA256SUMS
