FROM node:24-bookworm-slim AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
# What the package ships, with the dependencies of the lock file.
RUN npm pack --silent \
 && tar --extract --file moim-*.tgz \
 && cp package-lock.json .npmrc package/ \
 && cd package \
 && npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-bookworm-slim
COPY --from=build /source/package /opt/moim
RUN ln -s /opt/moim/dist/server/main.js /usr/local/bin/moim \
 && install -d -o node -g node -m 0700 /var/lib/moim
# The user `node`, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /var/lib/moim
VOLUME /var/lib/moim
ENV MOIM_HOST=0.0.0.0
EXPOSE 5060/udp 5060/tcp 5061/tcp 8080/tcp
# Not /readyz: an orchestrator restarts what is unhealthy, and meetings outlast an outage of the database.
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.MOIM_HTTP_PORT || 8080}/healthz`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["moim"]
CMD ["serve"]
