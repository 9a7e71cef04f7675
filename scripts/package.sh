#!/bin/bash
# Builds hopd, makes a Debian package of it, and prints the package's path.
#   package.sh                 into build/
#   package.sh BUILD [OUTPUT]  from a build folder as it is, into the folder OUTPUT
set -euo pipefail
build=${1:+$(realpath "$1")}
output=${2:+$(realpath "$2")}
cd "$(dirname "$0")/.."
source scripts/packages.sh

install_missing dpkg-dev >&2
if [[ -z $build ]]; then
  scripts/build.sh >&2
  build=$PWD/build
fi

umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# dpkg-shlibdeps wants the layout of a source package.
stage=$work/debian/hopd
DESTDIR=$stage cmake --install "$build" --prefix /usr --strip >/dev/null
gzip -9n "$stage"/usr/share/man/man*/*
# It may come to hold keys.
install -D -m 640 config/hopd.yaml "$stage/etc/hopd/hopd.yaml"
ln -s /usr/share/hopd/hopd.schema.json "$stage/etc/hopd/"

mkdir "$stage/DEBIAN"
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$stage/usr/sbin/hopd" "$stage"/usr/bin/* | sed 's/^shlibs:Depends=//')
# DPDK loads its drivers at run time, so the linker does not name them. Their packages end in the number of its ABI.
abi=$(grep -oP 'librte-eal\K[0-9]+' <<<"$libraries")
version=$("$build/bin/hopd" --version | cut -d' ' -f2)
architecture=$(dpkg --print-architecture)

cat >"$stage/DEBIAN/control" <<EOF
Package: hopd
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-The hopd authors} <${DEBEMAIL:-hopd@localhost}>
Section: net
Priority: optional
Installed-Size: $(du -sk "$stage" | cut -f1)
Depends: $libraries, librte-mempool-ring$abi, librte-net-af-xdp$abi, librte-net-tap$abi, librte-bus-pci$abi, systemd | systemd-standalone-sysusers
Recommends: librte-meta-net, dpdk
Suggests: bash-completion, tcpdump
Description: DPDK software router with RIP, OSPF and BFD
 hopd forwards IPv4 and IPv6 between DPDK NICs, Linux interfaces and VLANs.
 hopctl shows its state, traces packets and reloads its configuration.
 hopsim tries a change or a failure on a whole network of such routers.
EOF
echo /etc/hopd/hopd.yaml >"$stage/DEBIAN/conffiles"
for script in postinst prerm; do install scripts/packaging/$script.sh "$stage/DEBIAN/$script"; done
(cd "$stage" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)

package=${output:-$build}/hopd_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zgzip --build "$stage" "$package" >/dev/null
echo "$package"
