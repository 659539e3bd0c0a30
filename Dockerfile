FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/src/target \
    cargo build --release --locked --package lanyard && cp target/release/lanyard /lanyard

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --home-dir /lanyard lanyard \
    && install -d -o lanyard -m 700 /lanyard /lanyard/data /lanyard/keys /lanyard/backups
COPY --from=build /lanyard /usr/local/bin/lanyard
USER 10001
WORKDIR /lanyard
ENV LANYARD_LISTEN=0.0.0.0:8000
VOLUME ["/lanyard/data", "/lanyard/keys", "/lanyard/backups"]
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=6s --start-period=20s CMD ["lanyard", "health"]
ENTRYPOINT ["lanyard"]
CMD ["serve"]
