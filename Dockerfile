FROM --platform=$BUILDPLATFORM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev TARGETOS TARGETARCH
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -tags nomsgpack \
    -ldflags "-s -w -X github.com/rolecall/rolecall/internal/app.Version=$VERSION" -o bin/rolecall ./cmd/rolecall

# Alpine brings the certificate authorities, and wget for the health check.
FROM alpine:3.22
RUN adduser -D -u 10001 -h /data rolecall
COPY --from=build /src/bin/rolecall /usr/local/bin/rolecall
USER 10001:10001
WORKDIR /data
VOLUME /data
ENV ROLECALL_LISTEN=0.0.0.0:8080 ROLECALL_DATA_DIR=/data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=3s --start-period=60s \
    CMD wget -q -O /dev/null "http://127.0.0.1:${ROLECALL_LISTEN##*:}/readyz"
ENTRYPOINT ["rolecall"]
CMD ["serve"]
