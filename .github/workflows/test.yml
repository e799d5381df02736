# This workflow has not yet run on GitHub. Its commands have been run on Linux alone.
name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  readme:
    name: The README's commands on ${{ matrix.system }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install Qt's libraries and a virtual screen
        if: runner.os == 'Linux'
        run: sudo sh scripts/system-packages.sh test
      - name: Install OpenGL, which a runner without a GPU lacks
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v4
      - run: python tasks.py demo --output napari-texture-demo.png
      - run: python tasks.py test

  everything:
    name: Every check, on Linux
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      UV_TORCH_BACKEND: cpu
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sudo sh scripts/system-packages.sh test
      - run: bash .ci/run
