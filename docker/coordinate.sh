#!/bin/sh
# The coordinator's container: run the demo into a new folder, and say where the host finds it.

# The set-up has written down where the operators and their tokens are.
while IFS= read -r variable; do export "$variable"; done < /run/tokens/variables
while IFS= read -r argument; do set -- "$@" "$argument"; done < /run/tokens/arguments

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
