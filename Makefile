# Short for `python tasks.py TASK`. For example: make test PYTHON=python3.12 ARGS=tests/core

PYTHON ?= python3
TASKS := demo test benchmark check docs deep lowest wheel install

.PHONY: $(TASKS)
.NOTPARALLEL:

$(TASKS):
	@$(PYTHON) tasks.py $@ $(ARGS)
