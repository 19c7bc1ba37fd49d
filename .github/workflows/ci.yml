name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  run:
    runs-on: ubuntu-latest
    # .ci/install names Debian's packages, and this image has the minimum Rust version.
    container: rust:1.95-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # The API is compared with that of the released commit.
          fetch-depth: 0
      - run: git config --global --add safe.directory "$PWD" && rustup component add clippy rustfmt
      # With no micromamba, .ci/install builds actionlint.
      - uses: actions/setup-go@v5
        with:
          go-version: stable
          cache: false
      # A runner has no ../shared, which is not ours to publish.
      - run: .ci/run --without-shared

  # The jobs from here on run for a tag. Started by hand on a branch, they attach nothing.
  release:
    if: github.ref_type == 'tag' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
        with:
          # `cargo install --git` cannot clone a shallow checkout.
          fetch-depth: 0
      - run: git config --global --add safe.directory "$PWD" && rustup component add clippy rustfmt
      - run: .ci/release

  linux:
    if: github.ref_type == 'tag' || github.event_name == 'workflow_dispatch'
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    # The programs need a glibc no older than this image's, which is that of Raspberry Pi OS 12.
    container: rust:1.95-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update && apt-get install --yes --no-install-recommends dpkg-dev
      - run: tools/package
      - run: .ci/try target/dist
      - uses: actions/upload-artifact@v4
        with:
          name: packages-${{ matrix.runner }}
          path: target/packages/*

  pi-zero:
    if: github.ref_type == 'tag' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update && apt-get install --yes --no-install-recommends gcc-arm-linux-gnueabi libc6-dev-armel-cross
      - run: tools/build-pi-zero
      - run: tools/archive pi-zero target/pi-zero/arm-unknown-linux-gnueabi/device/pocketmap
      - uses: actions/upload-artifact@v4
        with:
          name: packages-pi-zero
          path: target/packages/*

  windows:
    if: github.ref_type == 'tag' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update && apt-get install --yes --no-install-recommends gcc-mingw-w64-x86-64-win32 zip
      - run: tools/cargo-for x86_64-pc-windows-gnu build --profile dist --locked --package pocketmap-cli
      - run: tools/cargo-for x86_64-pc-windows-gnu build --profile dist --locked --package pocketmap-server
      - run: tools/archive windows-x86_64 target/x86_64-pc-windows-gnu/dist/*.exe
      - uses: actions/upload-artifact@v4
        with:
          name: packages-windows
          path: target/packages/*

  try-on-windows:
    needs: windows
    runs-on: windows-latest
    timeout-minutes: 15
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: packages-windows
      - run: 7z x pocketmap-*.zip && .ci/try pocketmap-*/

  macos:
    if: github.ref_type == 'tag' || github.event_name == 'workflow_dispatch'
    strategy:
      matrix:
        runner: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: cargo build --profile dist --locked --package pocketmap-cli
      - run: cargo build --profile dist --locked --package pocketmap-server
      - run: .ci/try target/dist
      - run: tools/archive "macos-$(uname -m)" target/dist/pocketmap target/dist/pocketmap-server
      - uses: actions/upload-artifact@v4
        with:
          name: packages-${{ matrix.runner }}
          path: target/packages/*

  attach:
    if: github.ref_type == 'tag'
    needs: [run, release, linux, pi-zero, try-on-windows, macos]
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: packages-*
          merge-multiple: true
      - run: sha256sum pocketmap* >SHA256SUMS
      - run: gh release view "$GITHUB_REF_NAME" || gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes
      - run: gh release upload "$GITHUB_REF_NAME" --clobber pocketmap* SHA256SUMS
