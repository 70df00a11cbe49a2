FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
# Packing builds dist/, which holds every dependency.
RUN npm pack && mkdir /app && tar -xzf stashapp-mcp-*.tgz -C /app --strip-components=1

FROM node:22-bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ffmpeg && rm -rf /var/lib/apt/lists/*
COPY --from=build /app /app
RUN ln -s /app/dist/cli.js /usr/local/bin/stashapp-mcp && install -d -o node -g node /state
# The journal, the token and mcp.config.json are all in /state/stashapp-mcp.
ENV XDG_DATA_HOME=/state XDG_CONFIG_HOME=/state
VOLUME /state
USER node
EXPOSE 8765
ENTRYPOINT ["stashapp-mcp"]
CMD ["--transport", "http", "--host", "0.0.0.0"]
