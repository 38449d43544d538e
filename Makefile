PYTHON ?= python3
# CI passes `-c .ci/constraints.txt`.
PIP_FLAGS ?=

.PHONY: demo app test lint

demo: .venv-demo/installed
	.venv-demo/bin/effortplan plan --out out/demo

app: .venv/installed-app
	.venv/bin/effortplan app

# Compiling first spares each subprocess that work. -rfEs gives the reason for each skip, such as a missing browser.
test: .venv/installed-test
	.venv/bin/python -m compileall -q basics history models control planner
	.venv/bin/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder -q -rfEs

lint: .venv/installed-lint
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	PATH="$(CURDIR)/.venv/bin:$$PATH" bash .ci/typecheck

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python -m pip install -q $(PIP_FLAGS) -e .
	touch $@

.venv/installed-%: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install -q $(PIP_FLAGS) -e '.[$*]'
	touch $@
