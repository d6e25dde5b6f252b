# docker build -f xcaddy.Dockerfile -t postern .
# docker run -p 443:443 -v postern:/data -v ./etc:/etc/postern:ro postern

FROM golang:1.26.8-bookworm AS build
RUN go install github.com/caddyserver/xcaddy/cmd/xcaddy@v0.4.5
WORKDIR /src
COPY . .
RUN CGO_ENABLED=0 xcaddy build v2.11.9 --with example.com/postern@v0.0.0=. --output /postern

FROM alpine:3.22.1
RUN adduser -D -H -u 10001 postern \
	&& mkdir -p /data /var/log/postern \
	&& chown postern /data /var/log/postern
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /postern /usr/local/bin/postern

# Certificates, sessions, enrolments and the secret that seals them.
ENV XDG_DATA_HOME=/data XDG_CONFIG_HOME=/data/config
VOLUME /data

USER 10001
EXPOSE 80 443 443/udp
ENTRYPOINT ["postern"]
CMD ["run", "--config", "/etc/postern/Caddyfile"]
