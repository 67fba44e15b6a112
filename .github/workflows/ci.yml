name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"] # the oldest, and the newest for which the pinned SciPy has wheels
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # .ci/release takes the last release from the history
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: bash .ci/run
