#!/bin/sh
# Starts $CHROMIUM without the address bar's pop-ups, which each new window would load at a second of CPU time.
# They are added to Playwright's own list, because a second --disable-features would replace that.
for argument; do
    shift
    case $argument in --disable-features=*) argument=$argument,WebUIOmniboxPopup,WebUIOmniboxAimPopup ;; esac
    set -- "$@" "$argument"
done
exec "$CHROMIUM" "$@"
