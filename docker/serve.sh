#!/bin/sh
# An operator's container: serve the file that the set-up gave it, or sleep if the scenario has none for it.

[ -f /data/files/operator.txt ] || exec sleep infinity
exec gridlane serve "$1" "/data/files/scenario/$(cat /data/files/operator.txt)" --host 0.0.0.0 --port 8000
