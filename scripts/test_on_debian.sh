#!/usr/bin/env bash
# Runs `make test` on the QGIS of another Debian release, in a root that is built once and kept in the cache
# (about 3 GB). It needs root, for chroot. The first argument is the release, and the others go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
[ "$(id -u)" -eq 0 ] || exec sudo bash "$0" "$@"

release="$1"
shift
root="${XDG_CACHE_HOME:-$HOME/.cache}/damhazard/$release"
if [ ! -e "$root/.complete" ]; then
    bash scripts/apt_install.sh debootstrap rsync
    mkdir -p "$root"
    # An older debootstrap does not know the release by name, and one script serves them all.
    debootstrap --variant=minbase --include=ca-certificates,make,procps "$release" "$root" "" sid
    touch "$root/.complete"
fi

# The checkout is copied, not mounted, so that removing the root can never remove the checkout.
mkdir -p "$root/src/damhazard"
rsync --archive --delete --exclude .git --filter ':- .gitignore' --filter 'protect /.venv' ./ "$root/src/damhazard/"
[ ! -d ../shared ] || rsync --archive --delete --copy-links ../shared/ "$root/src/shared/"
# The root trusts the certificates that the host does, so that pip works behind the same proxy.
cp /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
rsync --archive --copy-links /usr/local/share/ca-certificates "$root/usr/local/share/"

# The mounts are private to this command, and end with it.
unshare --mount bash -c 'mount --bind /proc "$0/proc" && mount --rbind /dev "$0/dev" && exec chroot "$0" "$@"' \
    "$root" env --chdir=/src/damhazard --unset=PIP_FIND_LINKS HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
    make test ARGS="$*"
