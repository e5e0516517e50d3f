# `docker compose up` prices the corridor for an hour and a day, and then a town, with operators that cannot see each other.
# GRIDLANE_SCENARIO=./my-city names another scenario. docs/deployment.md has the other variables.
# For a second distribution operator or a fifth road operator, `gridlane compose ./my-city` writes a file of its own.

x-container: &container
  image: ${GRIDLANE_IMAGE:-gridlane:local}
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  labels:
    gridlane.scenario: ${GRIDLANE_SCENARIO:-}  # another scenario gets new containers

x-health: &health
  interval: 3s
  timeout: 10s
  retries: 5
  start_period: 5m

x-operator: &operator
  <<: *container
  restart: on-failure:3
  environment:
    GRIDLANE_PEER_TOKEN_FILE: /run/tokens/peer
    GRIDLANE_OWNER_TOKEN_FILE: /run/tokens/owner
  depends_on:
    setup: { condition: service_completed_successfully }
  healthcheck:
    <<: *health
    test:
      - CMD-SHELL
      - test ! -f /data/files/operator.txt || python /opt/gridlane/docker/health.py http://127.0.0.1:8000/health

x-roads: &roads
  <<: *operator
  command: sh /opt/gridlane/docker/serve.sh itso

x-feeders: &feeders
  <<: *operator
  command: sh /opt/gridlane/docker/serve.sh dso

x-grid: &grid
  <<: *operator
  command: sh /opt/gridlane/docker/serve.sh ipso

services:
  # Stands in for the owners: it makes their tokens, hands each operator its own files, and ends.
  setup:
    <<: *container
    build:
      context: .
      args:
        BASE_IMAGE: ${GRIDLANE_BASE_IMAGE:-python:3.11-slim}
        WHEELS: ${GRIDLANE_WHEELS:-docker/wheels}
    command: [python, /opt/gridlane/docker/stage.py, /, itso-2, itso-3, itso-4, dso]
    environment:
      GRIDLANE_SCENARIO: ${GRIDLANE_SCENARIO:-}
    user: ${GRIDLANE_SETUP_USER:-10001}
    network_mode: none
    volumes:
      # The scenario's folder and the two above it, where its relative paths may lead.
      - { type: bind, read_only: true, target: /source/0, source: "${GRIDLANE_SCENARIO:-./app/gridlane/examples/corridor}" }
      - { type: bind, read_only: true, target: /source/1, source: "${GRIDLANE_SCENARIO:-./app/gridlane/examples/corridor}/.." }
      - { type: bind, read_only: true, target: /source/2, source: "${GRIDLANE_SCENARIO:-./app/gridlane/examples/corridor}/../.." }
      - { type: bind, read_only: true, target: /day/0, source: ./app/gridlane/examples/corridor-day }
      - { type: bind, read_only: true, target: /town/0, source: ./app/gridlane/examples/town }
      - itso-files:/stage/itso
      - itso-tokens:/tokens/itso
      - itso-2-files:/stage/itso-2
      - itso-2-tokens:/tokens/itso-2
      - itso-3-files:/stage/itso-3
      - itso-3-tokens:/tokens/itso-3
      - itso-4-files:/stage/itso-4
      - itso-4-tokens:/tokens/itso-4
      - ipso-files:/stage/ipso
      - ipso-tokens:/tokens/ipso
      - itso-day-files:/stage/itso-day
      - itso-day-tokens:/tokens/itso-day
      - ipso-day-files:/stage/ipso-day
      - ipso-day-tokens:/tokens/ipso-day
      - dso-files:/stage/dso
      - dso-tokens:/tokens/dso
      - itso-town-files:/stage/itso-town
      - itso-town-tokens:/tokens/itso-town
      - dso-town-files:/stage/dso-town
      - dso-town-tokens:/tokens/dso-town
      - ipso-town-files:/stage/ipso-town
      - ipso-town-tokens:/tokens/ipso-town
      - coordinator-tokens:/tokens/coordinator

  itso:
    <<: *roads
    volumes: ["itso-files:/data:ro", "itso-tokens:/run/tokens:ro"]
    networks: [roads]
    ports: ["127.0.0.1:${GRIDLANE_ITSO_PORT:-8001}:8000"]

  ipso:
    <<: *grid
    volumes: ["ipso-files:/data:ro", "ipso-tokens:/run/tokens:ro"]
    networks: [grid]
    ports: ["127.0.0.1:${GRIDLANE_IPSO_PORT:-8002}:8000"]

  # A scenario's further road operators, and its distribution operator. Those that it does not need sleep.
  itso-2:
    <<: *roads
    volumes: ["itso-2-files:/data:ro", "itso-2-tokens:/run/tokens:ro"]
    networks: [roads-2]
    ports: ["127.0.0.1::8000"]

  itso-3:
    <<: *roads
    volumes: ["itso-3-files:/data:ro", "itso-3-tokens:/run/tokens:ro"]
    networks: [roads-3]
    ports: ["127.0.0.1::8000"]

  itso-4:
    <<: *roads
    volumes: ["itso-4-files:/data:ro", "itso-4-tokens:/run/tokens:ro"]
    networks: [roads-4]
    ports: ["127.0.0.1::8000"]

  dso:
    <<: *feeders
    volumes: ["dso-files:/data:ro", "dso-tokens:/run/tokens:ro"]
    networks: [feeders]
    ports: ["127.0.0.1::8000"]

  # The operators of the bundled day and town. They sleep when GRIDLANE_SCENARIO is set.
  itso-day:
    <<: *roads
    volumes: ["itso-day-files:/data:ro", "itso-day-tokens:/run/tokens:ro"]
    networks: [roads]
    ports: ["127.0.0.1::8000"]

  ipso-day:
    <<: *grid
    volumes: ["ipso-day-files:/data:ro", "ipso-day-tokens:/run/tokens:ro"]
    networks: [grid]
    ports: ["127.0.0.1::8000"]

  itso-town:
    <<: *roads
    volumes: ["itso-town-files:/data:ro", "itso-town-tokens:/run/tokens:ro"]
    networks: [roads]
    ports: ["127.0.0.1::8000"]

  dso-town:
    <<: *feeders
    volumes: ["dso-town-files:/data:ro", "dso-town-tokens:/run/tokens:ro"]
    networks: [feeders]
    ports: ["127.0.0.1::8000"]

  ipso-town:
    <<: *grid
    volumes: ["ipso-town-files:/data:ro", "ipso-town-tokens:/run/tokens:ro"]
    networks: [grid]
    ports: ["127.0.0.1::8000"]

  coordinator:
    <<: *container
    command: sh /opt/gridlane/docker/coordinate.sh
    environment:
      GRIDLANE_ITSO_TOKEN_FILE: /run/tokens/itso
      GRIDLANE_IPSO_TOKEN_FILE: /run/tokens/ipso
      REPORT_URL: http://127.0.0.1:${GRIDLANE_REPORT_PORT:-8000}
    volumes: ["coordinator-tokens:/run/tokens:ro", "results:/results"]
    networks: [roads, roads-2, roads-3, roads-4, feeders, grid]
    dns: 127.0.0.1  # an absent operator's name must not resolve to some other host, which would get its token
    sysctls:
      net.ipv4.ip_forward: 0  # it is on every operator's network, and must not join them
    depends_on:
      itso: { condition: service_healthy }
      itso-2: { condition: service_healthy }
      itso-3: { condition: service_healthy }
      itso-4: { condition: service_healthy }
      ipso: { condition: service_healthy }
      itso-day: { condition: service_healthy }
      ipso-day: { condition: service_healthy }
      dso: { condition: service_healthy }
      itso-town: { condition: service_healthy }
      dso-town: { condition: service_healthy }
      ipso-town: { condition: service_healthy }
      report: { condition: service_started }
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/gridlane/docker/health.py, "http://itso:8000/health", "http://ipso:8000/health"]

  # Shows the coordinator's results on the host, so that no container needs to write there.
  report:
    <<: *container
    command: sh -c "exec python -m http.server 8000 2> /dev/null"
    volumes: ["results:/results:ro"]
    networks: [report]
    ports: ["127.0.0.1:${GRIDLANE_REPORT_PORT:-8000}:8000"]
    depends_on:
      setup: { condition: service_completed_successfully }
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/gridlane/docker/health.py, "http://127.0.0.1:8000/"]

networks:
  roads:
  roads-2:
  roads-3:
  roads-4:
  feeders:
  grid:
  report:

volumes:
  itso-files:
  itso-tokens:
  itso-2-files:
  itso-2-tokens:
  itso-3-files:
  itso-3-tokens:
  itso-4-files:
  itso-4-tokens:
  ipso-files:
  ipso-tokens:
  itso-day-files:
  itso-day-tokens:
  ipso-day-files:
  ipso-day-tokens:
  dso-files:
  dso-tokens:
  itso-town-files:
  itso-town-tokens:
  dso-town-files:
  dso-town-tokens:
  ipso-town-files:
  ipso-town-tokens:
  coordinator-tokens:
  results:
