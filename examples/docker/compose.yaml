# Start both with: docker compose up -d --build
# If you run Stash already, copy the second service and its volume into your own file.
services:
  stash:
    image: stashapp/stash:v0.30.1
    restart: unless-stopped
    ports:
      - "9999:9999"
    volumes:
      - stash-config:/root/.stash
      - ${VIDEO_FOLDER:?Set VIDEO_FOLDER to the folder that holds your videos}:/data

  stashapp-mcp:
    build: ../..
    container_name: stashapp-mcp
    restart: unless-stopped
    init: true
    depends_on:
      - stash
    environment:
      STASH_URL: http://stash:9999
      STASH_API_KEY: ${STASH_API_KEY:-}
      # So that the command for approving a plan can be typed on the host.
      STASHAPP_MCP_COMMAND_PREFIX: docker exec -it stashapp-mcp
    ports:
      # For clients on other machines, drop 127.0.0.1 and put this machine's name in server.allowed_hosts.
      - "127.0.0.1:8765:8765"
    volumes:
      # It needs none of your videos: it sees them through Stash.
      - state:/state

volumes:
  stash-config:
  state:
