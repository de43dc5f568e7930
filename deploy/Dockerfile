# Build it beside the tarball that `npm pack` makes. Mount the config at /etc/silent-token/config.json,
# with "listen": { "host": "0.0.0.0" }, and a volume at /data for the broker's store.
FROM node:22-slim
WORKDIR /app
COPY silent-token-*.tgz ./
RUN npm init --yes >/dev/null && npm install --ignore-scripts --no-audit ./silent-token-*.tgz @redis/client pg prom-client
RUN install -d -m 700 -o 1000 -g 1000 /data
USER 1000:1000
WORKDIR /data
EXPOSE 8400
ENTRYPOINT ["node", "/app/node_modules/silent-token/dist/cli/index.js"]
CMD ["broker", "--config", "/etc/silent-token/config.json"]
