#!/bin/sh
# The coordinator's container: run the three schemes into a new folder, and say where the host finds it.

export NO_PROXY=itso,ipso no_proxy=itso,ipso

number=1
while [ -e "run-$number" ]; do number=$((number + 1)); done

gridlane demo --out "run-$number" "$@"
status=$?

if [ -f "run-$number/report.html" ]; then
    ln -sfn "run-$number" latest
    echo "Open it at $REPORT_URL/run-$number/report.html"
    echo "or copy it out with: docker compose cp report:/results/run-$number ."
fi
exit $status
