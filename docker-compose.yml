# Meander on a standalone HBase. Load a file with:
#   docker compose run --rm -v "$PWD:/data:ro" meander import /data/roads.shp
services:
  hbase: # with its REST gateway, which only Meander can reach
    build:
      context: .
      target: hbase
    init: true
    restart: unless-stopped
    stop_grace_period: 5m # its log is not synced, so it must be left to flush
    volumes:
      - hbase:/var/lib/hbase
    healthcheck:
      test: ["CMD", "curl", "-fsS", "http://127.0.0.1:8080/"]
      interval: 5s
      start_period: 2m

  meander:
    build:
      context: .
      target: meander
    restart: unless-stopped
    depends_on:
      hbase:
        condition: service_healthy
    environment:
      - MEANDER_STORE=hbase://hbase:8080/meander
      - MEANDER_WRITE_TOKEN
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - meander:/var/lib/meander
    healthcheck:
      test: ["CMD", "curl", "-fsS", "http://127.0.0.1:8080/health"]
      interval: 10s
      start_period: 30s

volumes:
  hbase:
  meander:
