#!/bin/sh
# Install the missing system packages on Debian or Ubuntu. Elsewhere, print the command that does.
# Usage: system_packages.sh demo|test
set -eu

case "${1:-}" in
demo)
    apt="libportaudio2"
    dnf="portaudio"
    pacman="portaudio"
    brew=""  # the sounddevice wheel holds PortAudio on macOS and Windows
    ;;
test)
    apt="jackd2 libportaudio2 ffmpeg gcc libc6-dev ladspa-sdk lv2-dev lilv-utils swh-plugins mda-lv2 zam-plugins"
    apt="$apt pipewire pipewire-bin pipewire-pulse pipewire-jack wireplumber pulseaudio-utils"
    apt="$apt clang-format cppcheck sordi qemu-user"
    dnf="jack-audio-connection-kit portaudio ffmpeg-free gcc ladspa ladspa-devel lv2-devel lilv ladspa-swh-plugins chromium"
    dnf="$dnf pipewire pipewire-utils pipewire-pulseaudio wireplumber pulseaudio-utils clang-tools-extra cppcheck sord qemu-user"
    pacman="jack2 jack-example-tools portaudio ffmpeg gcc ladspa lv2 lilv-tools swh-plugins mda.lv2 zam-plugins chromium"
    pacman="$pacman pipewire pipewire-pulse wireplumber libpulse clang cppcheck sord qemu-user"
    brew="jack ffmpeg lilv lv2 clang-format cppcheck"
    ;;
*)
    echo "usage: $0 demo|test" >&2
    exit 2
    ;;
esac

has() { command -v "$1" >/dev/null 2>&1; }

if ! has apt-get || ! has dpkg-query; then
    if has dnf; then
        echo "If system packages are missing, run: sudo dnf install $dnf"
    elif has pacman; then
        echo "If system packages are missing, run: sudo pacman -S --needed $pacman"
    elif [ "$(uname)" = Darwin ]; then
        [ -z "$brew" ] || echo "If system packages are missing, run: brew install $brew"
    else
        echo "If system packages are missing, install your system's equivalent of: apt-get install $apt"
    fi
    exit 0
fi

missing=""
for package in $apt; do
    [ "$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
        missing="$missing $package"
done
"${PYTHON:-python3}" -c "import ensurepip" 2>/dev/null || missing="$missing python3-venv"
if [ "$1" = test ] && ! has chromium && ! has chromium-browser; then
    if grep -qsi ubuntu /etc/os-release; then missing="$missing chromium-browser"; else missing="$missing chromium"; fi
fi
[ -n "$missing" ] || exit 0

echo "Installing system packages:$missing"
as_root=""
[ "$(id -u)" = 0 ] || as_root=sudo
$as_root apt-get update -qq || true  # one broken repository should not stop the rest
# shellcheck disable=SC2086  # the list is split on purpose
if ! $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends $missing >/dev/null; then
    echo "That failed. As root, run: apt-get install$missing" >&2
    exit 1
fi
