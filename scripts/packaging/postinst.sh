#!/bin/sh
# The service is neither enabled nor restarted: it takes interfaces away from Linux, and a restart stops forwarding.
set -e
[ "$1" = configure ] || exit 0

systemd-sysusers ${DPKG_ROOT:+--root="$DPKG_ROOT"} hopd.conf
if [ -z "$DPKG_ROOT" ] && [ -d /run/systemd/system ]; then systemctl daemon-reload; fi
