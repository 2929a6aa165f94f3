name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    # .ci/run installs Debian's packages, as root. On the runner's Ubuntu, Chromium is a snap.
    container:
      image: node:26-bookworm
      # Reaps the processes that LibreOffice and Chromium leave behind.
      options: --init
    env:
      # The image sets no locale, and the tests give programs text that is not ASCII.
      LANG: C.UTF-8
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      # The install tests call git, and the checkout belongs to the runner's user.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      # .ci/run installs MongoDB and MySQL with it.
      - uses: mamba-org/setup-micromamba@v3
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - run: .ci/run
