# Short names for `python tasks.py TASK`, which does the same where there is no make.

PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)

.PHONY: demo install test test-slow lint bench constraints

demo install test test-slow lint bench:
	@test -n "$(PYTHON)" || { echo "Gridlane needs Python 3.11 or later. Name it: make PYTHON=..." >&2; exit 2; }
	$(PYTHON) tasks.py $@ $(ONLY)

# Pins the newest versions that fit together. Run it with the oldest Python that is supported.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet '.[test,lint,bench]' hatchling editables
	build/pins/bin/pip list --format=freeze --exclude gridlane --exclude pip > constraints.txt
