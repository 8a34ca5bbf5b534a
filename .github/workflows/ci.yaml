# This workflow has not been run yet.
name: CI
on:
  pull_request:
  push: { branches: [main], tags: ['v*'] }
permissions: { contents: read }

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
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

  publish:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: test
    runs-on: ubuntu-latest
    # The repository variable REGISTRY is a host and a path, such as registry.example.com/team.
    env: { REGISTRY: '${{ vars.REGISTRY }}' }
    steps:
      - uses: actions/checkout@v4
      - uses: azure/setup-helm@v4
      - env: { USER: '${{ secrets.REGISTRY_USER }}', PASSWORD: '${{ secrets.REGISTRY_PASSWORD }}' }
        run: |
          version=${GITHUB_REF_NAME#v}
          docker login "${REGISTRY%%/*}" --username "$USER" --password-stdin <<<"$PASSWORD"
          helm registry login "${REGISTRY%%/*}" --username "$USER" --password-stdin <<<"$PASSWORD"
          docker build --tag "$REGISTRY/parzen:$version" .
          docker push "$REGISTRY/parzen:$version"
          sed -i "s|repository: localhost/parzen|repository: $REGISTRY/parzen|" charts/parzen/values.yaml
          helm package charts/parzen --version "$version" --app-version "$version"
          helm push "parzen-$version.tgz" "oci://$REGISTRY/charts"
