name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # Debian 12 has the Python and the Coq that the project is tested with.
    container: debian:12
    timeout-minutes: 45
    steps:
      - run: apt-get update -qq && apt-get install -y -qq git make python3
      - uses: actions/checkout@v4
      - run: .ci/run
      - run: make test-long
        if: github.event_name == 'push'
