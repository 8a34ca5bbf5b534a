# This workflow has not been run yet. docs/releasing.md lists the variables and secrets that it needs.
name: Release
on:
  push: { tags: ['v*'] }
permissions: { contents: read }
env:
  REGISTRY: ${{ vars.REGISTRY }}
  IMAGE: ${{ vars.REGISTRY }}/parzen

jobs:
  settings:
    runs-on: ubuntu-latest
    outputs:
      version: ${{ steps.read.outputs.version }}
      host: ${{ steps.read.outputs.host }}
      node: ${{ steps.read.outputs.node }}
    steps:
      - uses: actions/checkout@v4
      - id: read
        run: |
          version=$(jq -r .version package.json)
          [ "$GITHUB_REF_NAME" = "v$version" ] || { echo "The tag should be v$version, as in package.json." && exit 1; }
          [ -n "$REGISTRY" ] || { echo "Set the repository variable REGISTRY." && exit 1; }
          node=$(jq -r '.packages["node_modules/node"].version' package-lock.json)
          printf 'version=%s\nhost=%s\nnode=%s\n' "$version" "${REGISTRY%%/*}" "$node" >>"$GITHUB_OUTPUT"

  test:
    needs: settings
    uses: ./.github/workflows/ci.yaml

  # A wheel carries the Node of the machine that builds it, so each platform builds and tries its own.
  build:
    needs: settings
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: '${{ needs.settings.outputs.node }}' }
      # npm's `node` package lacks many versions for macOS, so those wheels carry the same version from nodejs.org.
      - if: runner.os == 'macOS'
        run: echo "PARZEN_NODE_BINARY=$(command -v node)" >>"$GITHUB_ENV"
      - uses: actions/setup-python@v5
        with: { python-version: '3.13' }
      - uses: azure/setup-helm@v4
      - run: npm run release -- "$IMAGE"
      - uses: actions/upload-artifact@v4
        with:
          name: release-${{ matrix.runner }}
          path: release/${{ matrix.runner == 'ubuntu-24.04' && '*' || '*.whl' }}
          if-no-files-found: error

  image:
    needs: [settings, test, build]
    runs-on: ubuntu-latest
    # The signature's certificate names this workflow, so there is no key to keep.
    permissions: { contents: read, id-token: write }
    steps:
      - uses: actions/checkout@v4
      - uses: docker/setup-qemu-action@v3
      - uses: docker/setup-buildx-action@v3
      - uses: sigstore/cosign-installer@v3
      - uses: docker/login-action@v3
        with:
          registry: ${{ needs.settings.outputs.host }}
          username: ${{ secrets.REGISTRY_USER }}
          password: ${{ secrets.REGISTRY_PASSWORD }}
      - id: push
        uses: docker/build-push-action@v6
        with:
          context: .
          platforms: linux/amd64,linux/arm64
          tags: ${{ env.IMAGE }}:${{ needs.settings.outputs.version }}
          push: true
          sbom: true
      - env: { DIGEST: '${{ steps.push.outputs.digest }}' }
        run: cosign sign --yes --recursive "$IMAGE@$DIGEST"

  chart-and-files:
    needs: [settings, image]
    runs-on: ubuntu-latest
    permissions: { contents: write }
    env:
      VERSION: ${{ needs.settings.outputs.version }}
    steps:
      - uses: actions/download-artifact@v4
        with: { pattern: release-*, merge-multiple: true, path: release }
      - uses: azure/setup-helm@v4
      - env:
          REGISTRY_USER: ${{ secrets.REGISTRY_USER }}
          REGISTRY_PASSWORD: ${{ secrets.REGISTRY_PASSWORD }}
        run: |
          helm registry login "${REGISTRY%%/*}" --username "$REGISTRY_USER" --password-stdin <<<"$REGISTRY_PASSWORD"
          helm push "release/parzen-chart-$VERSION.tgz" "oci://$REGISTRY/charts"
      - env: { GH_TOKEN: '${{ github.token }}', GH_REPO: '${{ github.repository }}' }
        working-directory: release
        run: |
          sha256sum parzen-* >SHA256SUMS
          gh release create "v$VERSION" --verify-tag --generate-notes --prerelease=${{ contains(github.ref_name, '-rc.') }} parzen-* SHA256SUMS

  pypi:
    if: vars.PUBLISH_PACKAGES == 'true'
    needs: chart-and-files
    runs-on: ubuntu-latest
    permissions: { id-token: write }
    steps:
      - uses: actions/download-artifact@v4
        with: { pattern: release-*, merge-multiple: true, path: release }
      - run: mkdir dist && mv release/*.whl dist
      - uses: pypa/gh-action-pypi-publish@release/v1

  npm:
    if: vars.PUBLISH_PACKAGES == 'true'
    needs: chart-and-files
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4
        with: { name: release-ubuntu-24.04, path: release }
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - env: { NPM_TOKEN: '${{ secrets.NPM_TOKEN }}' }
        run: |
          registry=$(npm config get registry)
          npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"
          npm publish "./release/parzen-${GITHUB_REF_NAME#v}.tgz" --tag ${{ contains(github.ref_name, '-rc.') && 'next' || 'latest' }}
