# Builds and tests the three packages when a version is tagged. This workflow has never been run.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  package:
    name: ${{ matrix.system }}
    runs-on: ubuntu-latest
    # The Linux packages need a glibc as new as this image's. The tests mount folders, which takes privileges.
    container:
      image: rust:1.95-bookworm
      options: --privileged
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: linux, kinds: deb archive }
          - { system: windows, kinds: zip }
    steps:
      - uses: actions/checkout@v4
      - name: Check that the tag is the version
        run: grep -qxF "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - run: scripts/package ${{ matrix.kinds }}
      - run: scripts/test-packages ${{ matrix.kinds }}
      - uses: actions/upload-artifact@v4
        with:
          name: oxplay-${{ matrix.system }}
          path: dist
