# From the repository's root: docker build -f docker/Dockerfile -t ramal .

# Needs cargo and a C compiler.
ARG BUILD_IMAGE=docker.io/library/rust:1.95-slim-bookworm
# Needs libgcc and a C library at least as new as the build image's. No shell is used.
ARG RUNTIME_IMAGE=docker.io/library/debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
ARG PROFILE=release
WORKDIR /src
COPY . .
RUN cargo install --locked --path . --profile "$PROFILE" --root /out && mkdir /out/data

FROM ${RUNTIME_IMAGE}
COPY --from=build /out/bin/ramal /usr/local/bin/ramal
COPY --from=build /src/LICENSE /usr/share/doc/ramal/LICENSE
COPY --from=build --chown=10001:10001 /out/data /data
USER 10001:10001
WORKDIR /data
VOLUME /data
# At this address ramal starts only with a key: set RAMAL_API_KEY or RAMAL_KEYS_FILE.
ENV RAMAL_LISTEN=0.0.0.0:8080 RAMAL_DATABASE_URL=sqlite:///data/ramal.db
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["/usr/local/bin/ramal", "health-check"]
ENTRYPOINT ["/usr/local/bin/ramal"]
CMD ["serve"]
