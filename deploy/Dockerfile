# From the repository's root: docker build -f deploy/Dockerfile -t lictor:0.1.0 .
FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked && deploy/assemble-root target/release/lictor /image

FROM scratch
COPY --from=build /image /
USER 65532:65532
ENTRYPOINT ["/lictor"]
CMD ["serve"]
