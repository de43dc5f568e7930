#!/usr/bin/env bash
# Installs the Debian packages that `npm run test:all` needs and this machine lacks.
set -euo pipefail

missing=()
need() {
  PATH="$PATH:/usr/sbin" command -v "$1" >/dev/null || missing+=("${@:2}")
}
need chromium chromium
need firefox-esr firefox-esr
need WebKitWebDriver webkit2gtk-driver glib-networking
need Xvfb xvfb
need redis-server redis-server
# Debian keeps the server's programs off PATH.
compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || need initdb postgresql
need pgbouncer pgbouncer
need nginx nginx-light
need systemd-analyze systemd

if [ ${#missing[@]} -gt 0 ]; then
  sudo=$([ "$(id -u)" = 0 ] || echo sudo)
  $sudo apt-get update
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y "${missing[@]}"
fi
