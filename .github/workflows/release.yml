# From a tag such as v0.3.0: wheels, archives and the image, attached to a draft release. Nothing goes to an index.
name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  check:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - name: The tag is the version in Cargo.toml
        run: |
          version=$(cargo metadata --no-deps --format-version 1 | jq -r '.packages[] | select(.name == "ramal").version')
          [ "v$version" = "$GITHUB_REF_NAME" ] || { echo "Cargo.toml has $version" >&2; exit 1; }
      - uses: EmbarkStudios/cargo-deny-action@v2
        with:
          command: check licenses

  binaries:
    needs: check
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: windows-2022, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2_28"
          rust-toolchain: stable
          args: --release --out wheels
      - name: Test the installed wheel
        run: |
          python -m pip install wheels/*.whl --requirement python/tests/requirements.txt
          python -m pytest python/tests
      - name: Put the same binary in an archive
        env:
          NAME: ramal-${{ github.ref_name }}-${{ matrix.target }}
        run: |
          mkdir dist "$NAME"
          cp wheels/*.whl dist
          python -m zipfile --extract wheels/*.whl unpacked
          cp unpacked/ramal-*.data/scripts/ramal* LICENSE README.md "$NAME"
          cp import/cldr/LICENSE "$NAME/LICENSE-CLDR"
          chmod +x "$NAME"/ramal*
          if [ "$RUNNER_OS" = Windows ]; then
            python -m zipfile --create "dist/$NAME.zip" "$NAME"
          else
            tar -czf "dist/$NAME.tar.gz" "$NAME"
          fi
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist

  image:
    needs: check
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - name: Build the image, and forecast the sample with it
        run: |
          image=ramal:${GITHUB_REF_NAME#v}
          docker build --file docker/Dockerfile --tag "$image" .
          docker run --rm --interactive "$image" forecast - <samples/arrivals.csv
          mkdir dist
          docker save "$image" | gzip >"dist/ramal-$GITHUB_REF_NAME-image.tar.gz"
      - uses: actions/upload-artifact@v4
        with:
          name: image
          path: dist

  release:
    needs: [binaries, image]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - name: Draft the release
        working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum ramal-* >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --title "$GITHUB_REF_NAME" --notes "" ./*
