# Builds every kind of release when a tag such as v1.2.3 is pushed, and drafts a GitHub release.
# Run by hand, it builds them all and publishes nothing.
name: Release

on:
  push:
    tags: ["v[0-9]*"]
  workflow_dispatch:

permissions: {}

defaults:
  run:
    shell: bash

env:
  RUST_VERSION: 1.95.0

jobs:
  linux:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    # A binary needs a glibc about as new as the one it was built with. The runner's is newer than
    # that of Debian 12 and Raspberry Pi OS 12.
    container: rust:1.95.0-bookworm
    timeout-minutes: 60
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - run: scripts/release
        env:
          MAINTAINER: ${{ vars.MAINTAINER }}
      - name: Install the package
        run: apt-get update && apt-get install -y ./dist/*.deb
      - name: Check that the tag is the version in Cargo.toml
        if: github.event_name == 'push'
        run: diff <(lanyard --version) <(echo "lanyard ${GITHUB_REF_NAME#v}")
      - uses: actions/upload-artifact@v7
        with:
          name: files-${{ matrix.runner }}
          path: dist/lanyard*
          if-no-files-found: error

  macos:
    strategy:
      matrix:
        runner: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - run: rustup toolchain install "$RUST_VERSION" --profile minimal
      - run: RUSTUP_TOOLCHAIN=$RUST_VERSION scripts/release
      - uses: actions/upload-artifact@v7
        with:
          name: files-${{ matrix.runner }}
          path: dist/lanyard*
          if-no-files-found: error

  # The build runs other people's code, so it gets no token that can publish.
  image:
    strategy:
      matrix:
        include:
          - { runner: ubuntu-24.04, architecture: amd64 }
          - { runner: ubuntu-24.04-arm, architecture: arm64 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    permissions:
      contents: read
    env:
      ARCHITECTURE: ${{ matrix.architecture }}
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - run: |
          docker build --tag "lanyard:$ARCHITECTURE" \
            --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" .
          docker run --rm --read-only "lanyard:$ARCHITECTURE" --version
          docker save --output "$ARCHITECTURE.tar" "lanyard:$ARCHITECTURE"
      - uses: actions/upload-artifact@v7
        with:
          name: image-${{ matrix.architecture }}
          path: ${{ matrix.architecture }}.tar
          if-no-files-found: error

  publish-image:
    if: github.event_name == 'push'
    needs: [linux, macos, image]
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      packages: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          pattern: image-*
          merge-multiple: true
      - name: Push both images under one tag
        env:
          TOKEN: ${{ github.token }}
        run: |
          image=ghcr.io/${GITHUB_REPOSITORY,,}:${GITHUB_REF_NAME#v}
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          for architecture in amd64 arm64; do
            docker load --input "$architecture.tar"
            docker tag "lanyard:$architecture" "$image-$architecture"
            docker push "$image-$architecture"
          done
          docker buildx imagetools create --tag "$image" "$image-amd64" "$image-arm64"

  draft-release:
    if: github.event_name == 'push'
    needs: [linux, macos, image]
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          pattern: files-*
          merge-multiple: true
      - run: sha256sum lanyard* >SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes lanyard* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
