# What the scripts in this folder share. They source it from the top of the checkout.

sudo=$([ "$(id -u)" = 0 ] || echo sudo)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/lzw-ci

step() {
    printf '\n== [%d s] %s\n' "$SECONDS" "$*"
    "$@"
}

install_packages() {
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed)" != $# ] || return 0
    step $sudo apt-get update -qq
    step $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

# The checks that could not run, each after its reason.
left_out=()

report() {
    echo
    for reason in "${left_out[@]}"; do echo "Left out, since $reason."; done
    echo "All checks that ran passed, in $SECONDS s."
}
