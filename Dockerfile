FROM rust:1.95-slim-trixie AS build
WORKDIR /source
COPY . .
RUN cargo build --locked --release --bin vestibule

FROM debian:trixie-slim
# The certificates are for Supabase, and curl is for the health check.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /source/target/release/vestibule /usr/local/bin/

USER 10001:10001
ENV VESTIBULE_LISTEN=0.0.0.0:8000
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s \
    CMD ["curl", "--fail", "--silent", "--show-error", "http://127.0.0.1:8000/health"]
ENTRYPOINT ["vestibule"]
CMD ["serve"]
