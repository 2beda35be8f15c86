# Build it in a folder that holds only the package from "npm pack". See ../deployment.md.
FROM node:24-slim
COPY trustmint-*.tgz /tmp/
RUN npm install --global /tmp/trustmint-*.tgz \
 && npm cache clean --force \
 && install -d -o node -g node -m 700 /var/lib/trustmint
USER node
ENV TRUSTMINT_HOME=/var/lib/trustmint TRUSTMINT_HOST=0.0.0.0
VOLUME /var/lib/trustmint
EXPOSE 8443
HEALTHCHECK --start-period=60s CMD ["node", "-e", "fetch('http://127.0.0.1:8443/healthz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["trustmint"]
CMD ["serve"]
