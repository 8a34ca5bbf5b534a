# This workflow has not been run yet.
name: CI
on:
  pull_request:
  push: { branches: [main] }
  workflow_call:
permissions: { contents: read }

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      # The upgrade test builds the latest release from git's history.
      - uses: actions/checkout@v4
        with: { fetch-depth: 0 }
      - uses: actions/setup-go@v5
        with: { go-version: stable, cache: false }
      - uses: actions/setup-node@v4
        with: { node-version: 20, cache: npm }
      - uses: azure/setup-helm@v4
      - uses: helm/kind-action@v1
        with: { install_only: true }
      # The tests of a full disk mount a small one in a user namespace, which Ubuntu forbids by default.
      - run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: npm test
      - run: npm run lint:other && npm run test:python && npm run test:package
      - run: npm run test:cluster
